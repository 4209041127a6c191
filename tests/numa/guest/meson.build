# One program holds every case for the guest; guest_test.py picks them by name for each machine.
numa_test = executable(
  'numa_test', 'first_touch_test.c', 'homes_test.c', 'huge_pages_test.c', 'limits_test.c',
  'moving_test.c', 'odd_nodes_test.c', 'outside_test.c', 'placement.c',
  '../../preload/support/churn.c', '../../preload/support/entry_points.c',
  '../../preload/malloc/footprint_test.c', '../../preload/process/startup_test.c',
  '../../preload/sandbox/filters.c', '../../preload/sandbox/stack_test.c', '../../support/fresh.c',
  '../../support/survivors.c',
  c_args: '-fno-builtin',
  link_args: '-Wl,-z,now',
  dependencies: [cmocka, lps_support],
  build_by_default: false,
)

records_test = executable('records_test', 'records_test.c', kwargs: unit_program)

test(
  'numa-guest', python,
  args: [
    files('guest_test.py'), '--cache', meson.project_build_root() / 'guest', '--door=malloc',
    '--door=GC_malloc', libroost, lps_programs['turns'], lps_programs['situations'], numa_test,
    records_test,
  ],
  protocol: 'tap',
  suite: 'slow',
  is_parallel: false,
  timeout: 1800,
)
