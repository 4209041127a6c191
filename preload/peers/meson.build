# The functions of jemalloc and tcmalloc, served from our heap.
preload_sources += files(
  'allocx.c', 'block_size.c', 'blocks.c', 'control_read.c', 'control_write.c', 'decay.c',
  'extension.c', 'extension_class.c', 'extension_properties.c', 'figures.c', 'handles.c',
  'mallctl.c', 'names.c', 'release.c', 'route.c', 'stats_print.c', 'tcmalloc.c',
)
