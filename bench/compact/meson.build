compact_programs = [
  # It links no allocator: run.py preloads one.
  executable('search', 'search.c', 'structures.c', dependencies: lps_support, build_by_default: false),
  executable(
    'nary', 'nary.c',
    include_directories: internal_includes,
    link_with: libroost,
    build_by_default: false,
  ),
]

# With these, GCC calls a function for each read and write. The copies displace those in `core`.
report_accesses = [
  '-fsanitize=kernel-address', '--param=asan-instrumentation-with-call-threshold=0',
]
if cc.get_id() == 'gcc' and get_option('b_sanitize') == 'none'
  traced_orders = static_library(
    'traced_orders',
    '../../gc/compact/bfs.c', '../../gc/compact/dfs_link.c', '../../gc/compact/dfs_reserve.c',
    include_directories: internal_includes,
    c_args: report_accesses,
    build_by_default: false,
  )
  compact_programs += executable(
    'paging', 'paging.c', library_start_source,
    c_args: '-DLIBRARY_SERVES_MALLOC=false',
    include_directories: internal_includes,
    link_whole: [traced_orders, interface],
    link_with: core,
    dependencies: threads,
    build_by_default: false,
  )
endif

bench_programs += compact_programs
