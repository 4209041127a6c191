preload_sources = files(
  'aligned.c', 'dispatch.c', 'foreign.c', 'mallinfo.c', 'malloc.c', 'mode_collect.c',
  'mode_leaks.c', 'mode_plain.c', 'mode_profile.c', 'new.c',
)

subdir('peers')
subdir('wrappers')
