foreach name : ['run', 'warnings', 'info', 'library_settings']
  test(
    'command-' + name, python,
    args: [files('test_@0@.py'.format(name)), '--verbose'],
    env: command_test_environment,
    depends: [roost_command, libroost],
    suite: 'preload',
  )
endforeach
