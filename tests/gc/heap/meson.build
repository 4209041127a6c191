test(
  'heap-footprint',
  executable('footprint_test', 'footprint_test.c', kwargs: client_program),
  kwargs: client_test,
)

test(
  'heap-block_state',
  executable('block_state_test', 'block_state_test.c', c_args: '-UNDEBUG', kwargs: unit_program),
  kwargs: unit_test,
)
