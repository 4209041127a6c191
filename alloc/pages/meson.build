alloc_sources += files(
  'advice.c', 'collapse.c', 'holes.c', 'home.c', 'huge_pages.c', 'ledger.c', 'page_alloc.c',
  'page_map.c', 'page_queues.c', 'pool.c', 'purge.c', 'region.c', 'size_class.c', 'slab.c',
)
