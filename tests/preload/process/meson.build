process_libraries = []
foreach name : ['plugin', 'tracer']
  process_libraries += shared_module(name, name + '.c', c_args: '-fno-builtin', build_by_default: false)
endforeach

foreach name : ['plugins', 'races', 'startup', 'threads']
  program = executable(name + '_test', name + '_test.c', kwargs: preloaded_program)
  test('process-' + name, program, depends: [libroost, process_libraries], kwargs: preloaded_test)
endforeach
