gc_sources = files('hooks.c') # for both libraries, and for the tests that look inside
library_sources = []          # their public face

subdir('heap')
subdir('mark')
subdir('weak')
subdir('threads')
subdir('roots')
subdir('collect')
subdir('caterpillar')
subdir('compact')
subdir('inspect')
subdir('process')
subdir('libgc')
subdir('api')
