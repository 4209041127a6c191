test(
  'heap-footprint',
  executable('footprint_test', 'footprint_test.c', kwargs: client_program),
  kwargs: client_test,
)
