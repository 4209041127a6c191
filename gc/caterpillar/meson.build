# The command shares these with the library.
dirty_sources = files('dirty.c', 'dirty_protect.c', 'dirty_soft.c')

gc_sources += dirty_sources + files(
  'barrier.c',
  'cards.c',
  'caterpillar.c',
  'check.c',
  'loops.c',
  'major.c',
  'schedule.c',
)
