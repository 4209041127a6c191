gc_sources += files('finalize.c', 'weak.c')
