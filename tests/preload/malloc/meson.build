foreach name : [
  'control', 'family', 'footprint', 'histories', 'huge_pages', 'locality', 'misuse', 'sizes',
]
  program = executable(name + '_test', name + '_test.c', kwargs: preloaded_program)
  test('malloc-' + name, program, depends: libroost, kwargs: preloaded_test)
endforeach

test(
  'malloc-scavenging',
  executable('scavenging_test', 'scavenging_test.c', '../sandbox/filters.c', kwargs: preloaded_program),
  depends: libroost,
  kwargs: preloaded_test,
)
