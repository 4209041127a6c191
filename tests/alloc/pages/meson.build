foreach name : ['bitmap', 'lenders', 'page_alloc', 'page_map', 'region', 'shard']
  program = executable(name + '_test', name + '_test.c', kwargs: unit_program)
  test('pages-' + name, program, kwargs: unit_test)
endforeach

test(
  'pages-slow_faults',
  executable(
    'slow_faults_test', 'slow_faults_test.c', link_args: '-Wl,--wrap=clock_ns', kwargs: unit_program,
  ),
  kwargs: unit_test,
)
