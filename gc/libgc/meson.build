library_sources += files(
  'allocate.c', 'blocks.c', 'checked.c', 'collection.c', 'doomed.c', 'finalizers.c',
  'incremental.c', 'kinds.c', 'links.c', 'messages.c', 'pointer_checks.c', 'pthreads.c',
  'reports.c', 'roots.c', 'start.c', 'statistics.c', 'threads.c', 'toggles.c', 'tuning.c',
  'typed.c', 'world.c',
)
