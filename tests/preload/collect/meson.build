# Plain malloc programs, run with ROOST_GC=collect.
collect_plugin = shared_module(
  'plugin', 'plugin.c',
  include_directories: internal_includes,
  dependencies: [cmocka, threads],
  build_by_default: false,
)
collect_neighbour = shared_library(
  'neighbour', 'neighbour.c',
  link_args: '-Wl,--hash-style=sysv',
  build_by_default: false,
)

themes = {
  'descriptors': [],
  'leaks': model_graph,
  'libraries': [],
  'process': [],
  'protection': [],
  'roots': [],
  'scale': [],
  'stopping': [],
  'transfers': 'waiting.c',
  'waits': 'waiting.c',
}
foreach theme, sources : themes
  test(
    'collect-' + theme,
    executable(
      theme + '_test', theme + '_test.c', 'witness.c', sources,
      c_args: '-fno-builtin',
      link_with: theme == 'libraries' ? collect_neighbour : [],
      dependencies: fresh_cases,
      build_by_default: false,
    ),
    env: {'TEST_PRELOAD': libroost.full_path()},
    depends: [libroost, collect_plugin],
    protocol: 'tap',
    suite: 'preload',
    timeout: 300,
  )
endforeach
