test(
  'caterpillar-loops',
  executable('loops_test', 'loops_test.c', kwargs: unit_program),
  kwargs: unit_test,
)
test(
  'caterpillar-slices',
  executable(
    'slices_test', 'slices_test.c',
    link_args: [
      '-Wl,--wrap=clock_ns,--wrap=mark_some,--wrap=sweep_page',
      '-Wl,--wrap=cards_mark,--wrap=cards_summarise',
    ],
    kwargs: unit_program,
  ),
  kwargs: unit_test,
)

caterpillar_programs = []
foreach theme : ['barrier', 'hazards', 'reclaiming', 'rewiring']
  caterpillar_programs += executable(
    theme + '_test', theme + '_test.c', 'aging.c',
    c_args: '-fno-builtin',
    link_with: libroost,
    dependencies: fresh_cases,
    build_by_default: false,
  )
  test(
    'caterpillar-' + theme, caterpillar_programs[-1],
    env: nothing_preloaded,
    protocol: 'tap',
    suite: 'gc',
    timeout: 600,
  )
endforeach

test(
  'caterpillar-guest', python,
  args: [
    files('test_soft_dirty.py'), meson.project_build_root() / 'guest', roost_command, libroost,
    caterpillar_programs,
  ],
  env: {'PYTHONPATH': meson.project_source_root() / 'tests/numa/guest'},
  suite: 'slow',
  timeout: 900,
)
