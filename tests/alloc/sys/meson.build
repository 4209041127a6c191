settings_under_test = static_library(
  'settings_under_test', settings_sources,
  include_directories: internal_includes,
  build_by_default: false,
)

foreach name : ['bpf', 'parse', 'setting_table', 'settings', 'output']
  test(
    'sys-' + name,
    executable(
      name + '_test', name + '_test.c',
      link_with: settings_under_test,
      dependencies: fresh_cases,
      build_by_default: false,
    ),
    env: nothing_preloaded + {
      'CMOCKA_MESSAGE_OUTPUT': 'TAP',
      'SETTINGS_MANUAL': meson.project_source_root() / 'docs/settings.md',
    },
    protocol: 'tap',
    suite: 'unit',
  )
endforeach

test(
  'sys-quota',
  executable(
    'quota_test', 'quota_test.c', meson.project_source_root() / 'alloc/sys/quota.c',
    meson.project_source_root() / 'alloc/sys/cgroup.c',
    include_directories: internal_includes,
    dependencies: cmocka,
    build_by_default: false,
  ),
  env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'},
  protocol: 'tap',
  suite: 'unit',
)
