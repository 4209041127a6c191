preload_sources = files('aligned.c', 'dispatch.c', 'foreign.c', 'malloc.c', 'mallinfo.c', 'new.c')

subdir('wrappers')
