# One suite for the libgc interface, built against the system's headers and library and then run
# on each collector. Our include/ must stay off the path of those programs.

test(
  'libgc-leniency',
  executable('leniency_test', 'leniency_test.c', kwargs: client_program),
  kwargs: client_test,
)

foreach language, standard : {'c': 'c99', 'c++': 'c++11'}
  test(
    'gc.h is plain ' + standard, find_program(cc.cmd_array()[-1]),
    args: [
      '-x', language, '-std=' + standard, '-pedantic-errors', '-Wall', '-Wextra', '-Werror',
      '-fsyntax-only', '-DGC_THREADS', files('../../../include/gc_typed.h'),
    ],
    suite: 'gc',
  )
endforeach

manual_example = custom_target(input: '../../../docs/gc.md', output: 'lines.c', kwargs: code_in_manual)
foreach name, library : {'roost': libroost, 'roost-gc': libgc_compat}
  test(
    'the example in the manual, on ' + name, python,
    args: [
      files('test_example.py'),
      executable(
        'lines-' + name, manual_example,
        include_directories: public_includes,
        link_with: library,
        build_by_default: false,
      ),
    ],
    suite: 'gc',
  )
endforeach

if not system_libgc.found()
  subdir_done()
endif

# The deprecated variables are a part of the interface.
api_args = client_args + ['-Wno-deprecated-declarations']
api_dependencies = [cmocka, system_libgc, threads]
api_themes = [
  'allocation', 'callbacks', 'debug', 'disclaim', 'exhaustion', 'fibers',
  'finalizers', 'fork', 'free_lists', 'interior', 'kinds', 'links', 'macros',
  'roots', 'statistics', 'threads', 'tuning', 'typed', 'world',
]
api_support = static_library(
  'client', client_sources,
  c_args: api_args,
  dependencies: api_dependencies,
  build_by_default: false,
)
api_build = {
  'c_args': api_args,
  'link_whole': api_support,
  'link_with': fresh_runner,
  'dependencies': api_dependencies,
  'build_by_default': false,
}

api_programs = {}
foreach theme : api_themes
  api_programs += {theme: executable(theme + '_test', theme + '_test.c', kwargs: api_build)}
endforeach

if have_libgccpp
  # libgctba repeats one function of libgccpp, and hides it when it comes first.
  foreach name, libraries : {'cpp': ['-lgccpp'], 'cpp-gctba': ['-lgctba', '-lgccpp']}
    program = executable(
      name + '_test', 'cpp_test.cc',
      cpp_args: client_args + ['-Wno-missing-field-initializers'],
      link_args: ['-Wl,--no-as-needed', libraries],
      kwargs: api_build,
    )
    api_programs += {name: program}
  endforeach
endif

# Whether libgc warns about a large block depends on where the kernel has put things.
on_system_libgc = nothing_preloaded + {
  'INTENDED_COLLECTOR': 'libgc',
  'GC_LARGE_ALLOC_WARN_INTERVAL': '1000000',
}
collectors = {
  'libgc': {'env': on_system_libgc},
  'compat': {'env': on_our_libgc, 'depends': libgc_compat},
  'preload': {
    'env': {'INTENDED_COLLECTOR': 'roost', 'TEST_PRELOAD': libroost.full_path()},
    'depends': libroost,
  },
}

test(
  'libgc-exports', python,
  args: [
    files('test_exports.py'), system_libgc.get_variable('libdir') / 'libgc.so.1',
    libgc_compat, libroost,
  ],
  suite: 'gc',
)

foreach name, collector : collectors
  foreach theme, program : api_programs
    test('libgc-@0@ on @1@'.format(theme, name), program, kwargs: client_test + collector)
  endforeach
endforeach

# Our macros must mean what the system's do, also beneath the system's other headers.
test(
  'libgc-headers',
  executable(
    'headers_test', 'debug_test.c', 'macros_test.c',
    include_directories: public_includes,
    kwargs: api_build,
  ),
  env: on_system_libgc,
  protocol: 'tap',
  suite: 'gc',
)
