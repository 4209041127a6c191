# For tests that call the internals.
internals = declare_dependency(
  link_with: core,
  include_directories: internal_includes,
  dependencies: [cmocka, threads, cc.find_library('m')],
)

# Runs each case in a process of its own, where it has the heap to itself.
fresh_runner = static_library(
  'fresh_runner', 'blocks.c', 'child.c', 'fresh.c', 'process.c', 'survivors.c', 'thread.c',
  'worker.c',
  c_args: '-fno-builtin',
  include_directories: internal_includes,
  dependencies: cmocka,
  build_by_default: false,
)
fresh_cases = declare_dependency(
  link_with: fresh_runner,
  include_directories: internal_includes,
  dependencies: [cmocka, threads],
)
nothing_preloaded = {'TEST_PRELOAD': ''}

unit_program = {'dependencies': [fresh_cases, internals], 'build_by_default': false}
unit_test = {'env': nothing_preloaded, 'protocol': 'tap', 'suite': 'unit', 'timeout': 120}

if run_command('grep', '-qs', 'libroost', '/etc/ld.so.preload', check: false).returncode() == 0
  add_test_setup('on_roost', exe_wrapper: find_program('hide_system_roost.sh'), is_default: true)
endif

# For a custom_target that takes the C example out of a page of the manual.
code_in_manual = {
  'command': [find_program('sed'), '-n', '/^```c$/,/^```$/{/^```/!p}', '@INPUT@'],
  'capture': true,
}
