install_test_env = {
  'TEST_BUILD_DIR': meson.project_build_root(),
  'PREFIX': get_option('prefix'),
  'LIBDIR': get_option('libdir'),
  'PYTHONDONTWRITEBYTECODE': '1',
}
installed_targets = [
  roost_command, libroost, libgc_compat, get_variable('libroost_remote', []), manual_pages,
]

test(
  'installed', python,
  args: [files('test_installed.py'), '--verbose'],
  env: install_test_env,
  depends: installed_targets,
  suite: 'preload',
  timeout: 120,
)

foreach way : ['source', 'package', 'subproject']
  test(
    'install-' + way, python,
    args: [files('test_from_scratch.py'), '--verbose', 'FromScratch.test_' + way],
    env: install_test_env,
    suite: 'slow',
    timeout: 600,
  )
endforeach

test(
  'exported-symbols', python,
  args: [files('test_symbols.py'), libroost, libgc_compat, get_variable('libroost_remote', [])],
  suite: 'preload',
)
