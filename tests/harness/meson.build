# Tests of the tests' own machinery.
test(
  'harness-runner', python,
  args: [files('test_runner.py'), executable('verdicts', 'verdicts.c', kwargs: preloaded_build)],
  suite: 'unit',
)

test('harness-summary', python, args: files('test_summary.py'), suite: 'preload', timeout: 120)

test('harness-layers', python, args: files('test_layers.py'), suite: 'preload')
