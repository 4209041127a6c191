alloc_sources += files(
  'advice.c', 'collapse.c', 'first_touch.c', 'holes.c', 'home.c', 'huge_block.c', 'huge_pages.c',
  'ledger.c', 'lenders.c', 'mapping.c', 'page_alloc.c', 'page_map.c', 'page_queues.c', 'pool.c',
  'purge.c', 'refaults.c', 'region.c', 'region_purge.c', 'shard.c', 'size_class.c', 'slab.c',
  'slow_faults.c', 'stock.c',
)
