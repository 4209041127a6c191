foreach port : ['clang', 'aarch64', 'debian13']
  test(
    'port-' + port, python,
    args: [files('port.py'), meson.current_build_dir(), port, '--brief'],
    env: {'PYTHONDONTWRITEBYTECODE': '1'},
    suite: 'slow',
    is_parallel: false, # it builds on every CPU
    timeout: 1200,
  )
endforeach
