test(
  'programs-libgc', python,
  args: [files('test_clients.py'), '--verbose'],
  env: program_test_env,
  depends: [libroost, libgc_compat, workload_programs],
  suite: 'slow',
  timeout: 600,
)
