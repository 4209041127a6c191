subdir('sys')
alloc_sources = sys_sources
subdir('pages')
subdir('thread')
