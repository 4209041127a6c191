foreach name : ['bitmap', 'page_map', 'region']
  program = executable(name + '_test', name + '_test.c', kwargs: unit_program)
  test('pages-' + name, program, kwargs: unit_test)
endforeach

test(
  'pages-page_alloc',
  executable('page_alloc_test', 'page_alloc_test.c', dependencies: internals, build_by_default: false),
  env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'},
  protocol: 'tap',
  suite: 'unit',
  timeout: 120,
)
