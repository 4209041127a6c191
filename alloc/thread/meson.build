alloc_sources += files(
  'alloc.c', 'bin.c', 'cache.c', 'check.c', 'free_list.c', 'freeze.c', 'heap.c', 'heap_walk.c', 'homes.c',
  'lifecycle.c', 'misuse.c', 'outbox.c', 'page_cache.c', 'placed.c', 'remote_free.c',
)
