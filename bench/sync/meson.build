# The core is compiled again, with its counters.
sync_bench = executable(
  'sync', 'clocks.c', 'counts.c', 'holds.c', 'lock_kinds.c', 'main.c', 'patterns.c', 'prediction.c',
  'team.c', numa_sources + alloc_sources + gc_sources,
  c_args: '-DROOST_TALLY',
  include_directories: internal_includes,
  dependencies: [threads, cc.find_library('m'), libnuma_headers],
  build_by_default: false,
)
bench_programs += sync_bench
