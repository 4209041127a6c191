# Programs under a seccomp filter, or with little stack.
command_path = '-DCOMMAND="@0@"'.format(roost_command.full_path())
foreach name : ['filters', 'installing', 'reports', 'stack']
  program = executable(
    name + '_test', name + '_test.c', 'filters.c',
    link_args: '-Wl,-z,now',
    kwargs: preloaded_program + {'c_args': [preloaded_program['c_args'], command_path]},
  )
  test('sandbox-' + name, program, depends: [libroost, roost_command], kwargs: preloaded_test)
endforeach
