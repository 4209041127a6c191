test(
  'collection-graph',
  executable('graph_test', 'graph_test.c', model_graph, kwargs: unit_program),
  kwargs: unit_test,
)
