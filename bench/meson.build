# Nothing here is built by default: `ninja bench-programs` builds what bench/run.py needs.
bench_launch = executable('launch', 'support/launch.c', build_by_default: false)
bench_programs = [
  bench_launch,
  executable('huge_share', 'support/huge_share.c', build_by_default: false),
  executable('trivial', 'support/trivial.c', build_by_default: false),
  shared_library('empty', 'support/empty.c', build_by_default: false),
]

# Without include/, so that <gc.h> is the system's.
bench_includes = include_directories('..')

foreach name : [
  'aligned_zeroed', 'batches', 'bignums', 'false_sharing', 'large_buffers', 'mixed_sizes', 'phases',
  'producer_consumer', 'realloc_growth', 'server', 'shared_churn', 'short_threads', 'survivors',
  'whole_phases', 'zeroed_records',
]
  bench_programs += executable(
    name, 'patterns' / name + '.c', 'support/workload.c',
    include_directories: bench_includes,
    # Otherwise the compiler may drop a malloc and its free.
    c_args: ['-fno-builtin-malloc', '-fno-builtin-calloc', '-fno-builtin-free'],
    dependencies: threads,
    build_by_default: false,
  )
endforeach

bench_programs += executable(
  'scaling', 'scaling.c', 'support/workload.c',
  include_directories: bench_includes,
  c_args: '-fno-builtin',
  dependencies: threads,
  build_by_default: false,
)

# These link the system's libgc; the runner puts ours in its place.
bench_libgc = dependency('bdw-gc', required: false)
bench_collected = ['cache', 'finalizers', 'forest', 'linear', 'strings', 'trees']
foreach name : bench_libgc.found() ? bench_collected : []
  bench_programs += executable(
    name, 'collected' / name + '.c', 'support/workload.c',
    include_directories: bench_includes,
    c_args: '-DGC_THREADS',
    dependencies: [bench_libgc, threads],
    build_by_default: false,
  )
endforeach

# The tests that borrow workloads need only these, and not the costly programs below.
workload_programs = bench_programs

subdir('lps')
subdir('numa')
subdir('compact')
subdir('remote')
subdir('sync')

alias_target('bench-programs', bench_programs)
