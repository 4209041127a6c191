model_graph = files('graph.c')

# For clients of the libgc interface. The root is on the path for quoted names only, so that <gc.h>
# may be the system's or ours.
client_args = ['-DGC_THREADS', '-iquote', meson.project_source_root()]
client_sources = files('client.c', 'fates.c', 'stage.c')

# Clients of our libgc.so.1, built against our own headers.
client_build = {
  'c_args': client_args,
  'include_directories': public_includes,
  'dependencies': [cmocka, threads],
  'build_by_default': false,
}
client_program = client_build + {
  'link_whole': static_library('client', 'large_heap.c', client_sources, kwargs: client_build),
  'link_with': [fresh_runner, libgc_compat],
}
on_our_libgc = nothing_preloaded + {
  'INTENDED_COLLECTOR': 'roost',
  'LD_LIBRARY_PATH': meson.project_build_root() / 'compat',
}
client_test = {'env': on_our_libgc, 'protocol': 'tap', 'suite': 'gc', 'timeout': 300}
