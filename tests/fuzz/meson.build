test(
  'fuzz-parsers', python,
  args: [files('fuzz.py'), meson.current_build_dir(), '-seed=1', '-runs=3000'],
  suite: 'slow',
  timeout: 300,
)

test(
  'stress-ng', python,
  args: [files('test_stress_ng.py'), roost_command],
  depends: libroost,
  suite: 'slow',
  timeout: 600,
)
