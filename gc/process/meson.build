gc_sources += files('fork.c')
library_sources += files('library.c')
