gc_sources += files(
  'blacklist.c', 'block_state.c', 'cluster_page.c', 'collector_lock.c', 'cursor.c', 'kind.c',
  'metadata.c', 'precise.c', 'reclaimed.c', 'space.c', 'spaces.c', 'sweep.c', 'table.c',
  'traced_holes.c',
)
