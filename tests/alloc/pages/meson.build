foreach name : ['bitmap', 'lenders', 'page_alloc', 'page_map', 'region', 'shard']
  program = executable(name + '_test', name + '_test.c', kwargs: unit_program)
  test('pages-' + name, program, kwargs: unit_test)
endforeach
