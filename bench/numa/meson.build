# Like those of lps/, these programs link no allocator.
application_support = declare_dependency(
  link_with: static_library(
    'application_support', 'application.c', 'beam.c', 'chart.c', 'grammar.c', 'rubik.c', 'states.c',
    dependencies: lps_support,
    build_by_default: false,
  ),
  dependencies: lps_support,
)

applications = {'cky': [], 'cube': []}
openmp = dependency('openmp', language: 'c', required: false)
if openmp.found()
  applications += {'stencil': [openmp]}
endif

numa_programs = [bench_launch, lps_programs['situations'], lps_programs['turns']]
foreach name, needs : applications
  numa_programs += executable(
    name, name + '.c',
    dependencies: [application_support] + needs,
    build_by_default: false,
  )
endforeach
bench_programs += numa_programs

alias_target('numa-programs', numa_programs)
