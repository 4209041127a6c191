gc_sources += files(
  'bfs.c',
  'cchc.c',
  'check.c',
  'cohc.c',
  'compact.c',
  'dfs_link.c',
  'dfs_reserve.c',
  'levels.c',
  'survivors.c',
  'to_space.c',
  'type.c',
)
