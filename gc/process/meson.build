gc_sources += files('fork.c')
library_start_source = files('library.c')
