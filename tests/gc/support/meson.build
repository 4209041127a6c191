model_graph = files('graph.c')

# With the root on the path for quoted names only, <gc.h> can still be the system's.
scenario_args = ['-DGC_THREADS', '-iquote', meson.project_source_root()]
scenario_sources = files('fates.c', 'scenario.c', 'stage.c')
scenario_environment = {'CMOCKA_MESSAGE_OUTPUT': 'TAP'}

# Clients of our libgc.so.1, built against our own headers.
client_build = {
  'c_args': scenario_args,
  'include_directories': public_includes,
  'dependencies': [cmocka, threads],
  'build_by_default': false,
}
client_support = static_library('client_support', 'large_heap.c', scenario_sources, kwargs: client_build)
client_program = client_build + {'link_with': [client_support, libgc_compat]}
client_test = {
  'env': scenario_environment + {
    'INTENDED_COLLECTOR': 'roost',
    'LD_LIBRARY_PATH': meson.project_build_root() / 'compat',
  },
  'protocol': 'tap',
  'suite': 'gc',
  'timeout': 300,
}
