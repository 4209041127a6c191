foreach name : ['control', 'family', 'footprint', 'misuse', 'sizes']
  program = executable(name + '_test', name + '_test.c', kwargs: preloaded_program)
  test('malloc-' + name, program, depends: libroost, kwargs: preloaded_test)
endforeach
