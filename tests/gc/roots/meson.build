test(
  'roots-span_set',
  executable('span_set_test', 'span_set_test.c', kwargs: unit_program),
  kwargs: unit_test,
)

roots_plugin = shared_module(
  'plugin', 'plugin.c',
  include_directories: public_includes,
  link_with: libgc_compat,
  build_by_default: false,
)
foreach name : ['loader', 'stacks', 'thread_locals']
  program = executable(name + '_test', name + '_test.c', kwargs: client_program)
  test('roots-' + name, program, depends: roots_plugin, kwargs: client_test)
endforeach
