foreach name : ['footprint', 'holes']
  program = executable(name + '_test', name + '_test.c', kwargs: client_program)
  test('heap-' + name, program, kwargs: client_test)
endforeach

test(
  'heap-block_state',
  executable('block_state_test', 'block_state_test.c', c_args: '-UNDEBUG', kwargs: unit_program),
  kwargs: unit_test,
)
