# Leak reports, on programs that are built as their users would build them.
leaky_build = {
  'dependencies': threads, 'include_directories': internal_includes, 'build_by_default': false,
}
leaky_args = ['-fno-builtin', '-fno-optimize-sibling-calls']
leaky_programs = [
  executable(
    'scenes', 'scenes.c', '../../../support/process.c',
    c_args: leaky_args + ['-O1', '-g'],
    kwargs: leaky_build,
  ),
]
foreach variant, flags : {
  'debug': ['-O0', '-g', '-fno-omit-frame-pointer'],
  'optimised': ['-O2', '-g', '-fomit-frame-pointer'],
  'stripped': ['-O2', '-g0', '-fomit-frame-pointer'],
}
  foreach language, source : {'c': 'planted.c', 'cpp': 'planted.cc'}
    if language == 'c' or have_cpp
      leaky_programs += executable(
        'planted-@0@-@1@'.format(language, variant), source,
        link_args: variant == 'stripped' ? ['-s'] : [],
        kwargs: leaky_build + {language + '_args': leaky_args + flags},
      )
    endif
  endforeach
endforeach

no_advice = shared_module('no_advice', 'no_advice.c', build_by_default: false)

leak_test_env = command_test_environment + {
  'TEST_BUILD_DIR': meson.project_build_root(),
  'PYTHONPATH': ':'.join(
    meson.project_source_root() / 'tests/preload/command',
    meson.project_source_root() / 'tests/preload/programs',
    meson.project_source_root() / 'bench',
  ),
}

foreach name : (have_cpp ? ['planted'] : []) + ['reports', 'suppressions', 'running', 'programs']
  test(
    'leaks-' + name, python,
    args: [files('test_' + name + '.py'), '--verbose'],
    env: leak_test_env,
    depends: [
      roost_command, libroost, name == 'programs' ? [workload_programs, no_advice] : leaky_programs,
    ],
    suite: name == 'programs' ? 'slow' : 'preload',
    timeout: name == 'programs' ? 600 : 120,
  )
endforeach

foreach name : ['suppress', 'thread_stack']
  test(
    'leaks-' + name,
    executable(name + '_test', name + '_test.c', dependencies: internals, build_by_default: false),
    env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'},
    protocol: 'tap',
    suite: 'unit',
  )
endforeach
