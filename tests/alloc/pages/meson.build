foreach name : ['bitmap', 'page_alloc', 'page_map', 'region']
  program = executable(name + '_test', name + '_test.c', kwargs: unit_program)
  test('pages-' + name, program, kwargs: unit_test)
endforeach
