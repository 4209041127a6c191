test(
  'weak-table',
  executable('table_test', 'table_test.c', kwargs: unit_program),
  kwargs: unit_test,
)

test(
  'weak-churn',
  executable('churn_test', 'churn_test.c', kwargs: client_program),
  kwargs: client_test,
)
