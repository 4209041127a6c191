library_sources += files('control.c', 'precise.c')
