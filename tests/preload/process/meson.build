helper_build = {'c_args': '-fno-builtin', 'build_by_default': false}
rival = shared_library('rival', 'rival.c', kwargs: helper_build)
process_libraries = [
  rival,
  shared_module('false_clock', 'false_clock.c', kwargs: helper_build),
  shared_module('plugin', 'plugin.c', link_args: '-Wl,-rpath,$ORIGIN', kwargs: helper_build),
  shared_module('tracer', 'tracer.c', kwargs: helper_build),
]

foreach name : [
  'displaced', 'exiting', 'foreign', 'fork', 'plugins', 'races', 'redirect', 'startup', 'threads',
]
  program = executable(
    name + '_test', name + '_test.c',
    link_with: [preloaded_support, name == 'displaced' ? rival : []],
    kwargs: preloaded_build,
  )
  test('process-' + name, program, depends: [libroost, process_libraries], kwargs: preloaded_test)
endforeach

background_test = executable('background_test', 'background_test.c', kwargs: preloaded_program)
test('process-background', background_test, depends: libroost, kwargs: preloaded_test)
test(
  'process-background-libgc', background_test,
  args: ['an_idle_client_*', 'it_keeps_neither_*'],
  depends: libgc_compat,
  kwargs: preloaded_test + {'env': {'TEST_PRELOAD': libgc_compat.full_path()}},
)

test(
  'process-linking', python,
  args: [files('test_linking.py'), '--verbose'],
  env: command_test_environment,
  depends: libroost,
  suite: 'preload',
)
