test(
  'bench-runner', python,
  args: [files('test_runner.py'), '--verbose'],
  env: program_test_env,
  depends: bench_programs, # so that every benchmark is at least built
  suite: ['preload', 'slow'],
  timeout: 120,
)

test(
  'sync-counts', python,
  args: [files('test_sync.py'), sync_bench, '--verbose'],
  suite: ['preload', 'slow'],
  timeout: 120,
)

test(
  'bench-pauses', python,
  args: [files('test_pauses.py'), '--verbose'],
  env: program_test_env,
  depends: workload_programs,
  suite: 'preload',
  timeout: 120,
)

test(
  'bench-services', python,
  args: [files('test_services.py'), '--verbose'],
  env: program_test_env,
  depends: workload_programs,
  suite: ['preload', 'slow'],
  timeout: 120,
)

test(
  'numa-applications',
  executable(
    'applications_test', 'applications_test.c',
    dependencies: [application_support, cmocka],
    build_by_default: false,
  ),
  protocol: 'tap',
  suite: 'unit',
)

test(
  'bench-numa', python,
  args: [files('test_numa.py'), '--verbose'],
  env: program_test_env,
  depends: [libroost, numa_programs],
  suite: 'preload',
  timeout: 120,
)
