foreach name, sources : {'descriptors': [], 'transfers': 'waiting.c', 'waits': 'waiting.c'}
  program = executable(name + '_test', name + '_test.c', sources, kwargs: preloaded_program)
  test('wrappers-' + name, program, depends: libroost, kwargs: preloaded_test)
endforeach
