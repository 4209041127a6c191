if not have_cpp
  subdir_done()
endif

cxx_plugins = []
foreach name : ['operators_plugin', 'replacing_plugin']
  cxx_plugins += shared_module(
    name, name + '.cc',
    cpp_args: '-fsized-deallocation',
    include_directories: internal_includes,
    dependencies: cmocka,
    build_by_default: false,
  )
endforeach

test(
  'new-operators',
  executable('operators_test', 'operators_test.c', kwargs: preloaded_program),
  depends: [libroost, cxx_plugins],
  kwargs: preloaded_test,
)
