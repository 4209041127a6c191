test(
  'weak-table',
  executable('table_test', 'table_test.c', kwargs: unit_program),
  kwargs: unit_test,
)
