# These programs link no allocator: each case preloads the one that TEST_PRELOAD names.
preloaded_build = {'c_args': '-fno-builtin', 'dependencies': fresh_cases, 'build_by_default': false}
preloaded_support = static_library(
  'preloaded_support', 'churn.c', 'entry_points.c', 'witness.c', kwargs: preloaded_build,
)
preloaded_program = preloaded_build + {'link_with': preloaded_support}
preloaded_test = {
  'env': {'TEST_PRELOAD': libroost.full_path()},
  'protocol': 'tap',
  'suite': 'preload',
  'timeout': 300,
}

# For the Python tests that run the command, and for those that run real programs.
command_test_environment = {
  'COMMAND': meson.project_build_root() / 'roost',
  'LIBRARY': libroost.full_path(),
  'LIBDIR_FROM_BINDIR': libdir_from_bindir,
  'CC': ' '.join(cc.cmd_array()),
  'PYTHONDONTWRITEBYTECODE': '1',
}
program_test_env = environment({'TEST_BUILD_DIR': meson.project_build_root()})
program_test_env.set(
  'PYTHONPATH',
  meson.project_source_root() / 'bench', meson.project_source_root() / 'tests/preload/programs',
)
