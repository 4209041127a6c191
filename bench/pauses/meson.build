if bench_libgc.found()
  bench_programs += executable(
    'forest', 'forest.c',
    include_directories: bench_includes,
    c_args: '-DGC_THREADS',
    dependencies: [bench_libgc, threads],
    build_by_default: false,
  )
endif
