gc_sources += files('pause.c', 'position.c', 'procfs.c', 'stop.c', 'tasks.c', 'threads.c')
