# These programs link no allocator: run.py and the NUMA guest preload one.
lps_support = declare_dependency(
  link_with: static_library(
    'lps_support', 'collector.c', 'locality.c', 'nodes.c', 'report.c', 'team.c',
    '../../tests/support/blocks.c', '../../tests/support/census.c',
    '../../tests/support/process.c', '../../tests/support/thread.c',
    '../../tests/support/worker.c',
    include_directories: internal_includes,
    build_by_default: false,
  ),
  include_directories: internal_includes,
  dependencies: [threads, cc.find_library('m')],
)

lps_programs = {}
foreach name : ['ptree', 'situations', 'turns', 'vserver']
  lps_programs += {
    name: executable(name, name + '.c', dependencies: lps_support, build_by_default: false),
  }
  bench_programs += lps_programs[name]
endforeach
