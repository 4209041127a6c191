# Programs written for jemalloc or tcmalloc.
