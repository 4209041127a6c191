# The functions of jemalloc and tcmalloc, served from our heap.
