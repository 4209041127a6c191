gc_sources += files('background.c', 'fork.c', 'idle_purge.c')
library_start_source = files('library.c')
