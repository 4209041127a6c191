foreach name : ['adoption', 'fork']
  program = executable(name + '_test', name + '_test.c', kwargs: client_program)
  test('threads-' + name, program, kwargs: client_test)
endforeach
