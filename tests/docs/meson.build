test(
  'manual-links', python,
  args: files('test_links.py'),
  env: {'PYTHONDONTWRITEBYTECODE': '1'},
  suite: 'preload',
)

test(
  'manual-examples', python,
  args: [files('test_examples.py'), '--verbose'],
  env: install_test_env + {'PYTHONPATH': meson.project_source_root() / 'tests/install'},
  depends: installed_targets,
  suite: 'slow',
  timeout: 600,
)

test('manual-system_calls', python, args: files('test_system_calls.py'), suite: 'preload')
