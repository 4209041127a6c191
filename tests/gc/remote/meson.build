remote_environment = {'CMOCKA_MESSAGE_OUTPUT': 'TAP'}

protocol_tests = {}
foreach name, arguments : {'tables': [], 'exhaustive': ['6'], 'simulation': []}
  protocol_tests += {
    name: executable(
      name + '_test', name + '_test.c', ircm_sources,
      include_directories: internal_includes,
      dependencies: cmocka,
      build_by_default: false,
    ),
  }
  test(
    'ircm-' + name, protocol_tests[name],
    args: arguments,
    env: remote_environment,
    protocol: 'tap',
    suite: 'unit',
    timeout: 120,
  )
endforeach
test(
  'ircm-exhaustive-deeper', protocol_tests['exhaustive'],
  args: '8',
  env: remote_environment,
  protocol: 'tap',
  suite: 'slow',
  timeout: 300,
)

if not mpi.found()
  subdir_done()
endif

test(
  'remote-collection_trigger',
  executable(
    'collection_trigger_test', 'collection_trigger_test.c',
    '../../../gc/remote/collection_trigger.c',
    include_directories: internal_includes,
    link_with: libgc_compat,
    dependencies: [cmocka, mpi],
    build_by_default: false,
  ),
  env: remote_environment,
  protocol: 'tap',
  suite: 'gc',
)

ranks_test = executable(
  'ranks_test', 'failures.c', 'lifetimes.c', 'polling.c', 'precise.c', 'ranks.c', 'refusals.c',
  include_directories: internal_includes,
  link_with: libgc_compat,
  dependencies: [cmocka, roost_remote, threads],
  build_by_default: false,
)
# MPI keeps the addresses of buffers that have been freed. Under collect its memory is scanned, so a
# case's object would be kept or pinned whenever it took the place of one.
dangling_is_harmless = {'ROOST_IGNORE_FREE': 'on'}
foreach heap, settings : {'libgc': {}, 'malloc': {}, 'collect': dangling_is_harmless, 'pauses': {}}
  test(
    'remote-on-' + heap, python,
    args: [
      files('../../../bench/remote/mpi_job.py'), '3', heap, meson.project_build_root(), ranks_test,
    ],
    depends: libroost,
    env: remote_environment + settings + {'MPIEXEC_TIMEOUT': '100'},
    protocol: 'tap',
    suite: 'gc',
    timeout: 120,
  )
endforeach

there_and_back = executable(
  'there_and_back',
  custom_target(input: '../../../docs/mpi.md', output: 'there_and_back.c', kwargs: code_in_manual),
  link_with: libroost,
  dependencies: roost_remote,
  build_by_default: false,
)

foreach suite, classes : {'preload': ['Answers', 'OnManyRanks'], 'slow': ['LongRuns']}
  test(
    'remote-programs-' + suite, python,
    args: [files('test_programs.py'), meson.project_build_root(), classes],
    depends: [libroost, remote_programs, there_and_back],
    suite: suite,
    timeout: 400,
  )
endforeach
