alloc_sources += files(
  'alloc.c', 'bin.c', 'cache.c', 'check.c', 'free_list.c', 'freeze.c', 'growth.c', 'heap.c',
  'heap_walk.c', 'homes.c', 'idle_watch.c', 'lifecycle.c', 'misuse.c', 'outbox.c', 'page_blocks.c',
  'page_cache.c', 'placed.c', 'pulse.c', 'recall.c', 'remote_census.c', 'remote_free.c',
  'rounds.c', 'scavenger.c', 'survey.c', 'trim.c',
)
