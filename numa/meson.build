# The library loads libnuma at run time, so it needs the headers alone.
libnuma_headers = cc.find_library('numa', has_headers: 'numa.h').partial_dependency(compile_args: true)

numa_sources = files('lps.c', 'placement.c', 'topology.c')
