foreach name : ['cache', 'check', 'size_class']
  program = executable(name + '_test', name + '_test.c', kwargs: unit_program)
  test('thread-' + name, program, kwargs: unit_test)
endforeach

test(
  'thread-model',
  executable(
    'model_test', 'model_test.c', 'holding.c', 'mapping_order.c',
    link_args: '-Wl,--wrap=kernel_call',
    kwargs: unit_program,
  ),
  kwargs: unit_test + {'suite': ['unit', 'tsan']},
)
