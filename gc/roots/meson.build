gc_sources += files(
  'kernel_roots.c', 'loader_list.c', 'mappings.c', 'objects.c', 'pins.c', 'process_roots.c',
  'protected_pages.c', 'roots.c', 'span_set.c', 'sparse.c', 'stacks.c', 'tls.c',
)
