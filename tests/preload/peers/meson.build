peers_tests = {}
foreach name : ['allocx', 'mallctl', 'heap_control', 'tcmalloc']
  peers_tests += {name: executable(name + '_test', name + '_test.c', kwargs: preloaded_program)}
  test('peers-' + name, peers_tests[name], depends: libroost, kwargs: preloaded_test)
endforeach

# Blocks differ in size and in their paths from mode to mode.
foreach mode, setting : {
  'collect': {'ROOST_GC': 'collect'},
  'leaks': {'ROOST_GC': 'leaks', 'ROOST_LOG': '/dev/null'},
  'profile': {'ROOST_PROFILE': meson.current_build_dir() / 'profile', 'ROOST_PROFILE_SAMPLE': '4K'},
}
  test(
    'peers-allocx-' + mode, peers_tests['allocx'],
    depends: libroost,
    kwargs: preloaded_test + {'env': preloaded_test['env'] + setting},
  )
endforeach

# The same cases on jemalloc itself show that they ask for what it does.
jemalloc_file = run_command(cc.cmd_array(), '-print-file-name=libjemalloc.so.2', check: true)
jemalloc_path = jemalloc_file.stdout().strip()
foreach name : ['allocx', 'mallctl']
  if jemalloc_path.startswith('/')
    test(
      'peers-' + name + '-control', peers_tests[name],
      kwargs: preloaded_test + {'env': {'TEST_PRELOAD': jemalloc_path}},
    )
  else
    test(
      'peers-' + name + '-control', find_program('echo'),
      args: '1..0 # SKIP needs jemalloc', protocol: 'tap',
    )
  endif
endforeach

if have_cpp
  test(
    'peers-programs', python,
    args: [files('test_programs.py'), '--verbose'],
    env: command_test_environment + {'CXX': ' '.join(meson.get_compiler('cpp').cmd_array())},
    depends: libroost,
    suite: 'preload',
    timeout: 120,
  )
endif
