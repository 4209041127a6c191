test(
  'mark-overflow',
  executable('overflow_test', 'overflow_test.c', kwargs: unit_program),
  kwargs: unit_test,
)

foreach name : ['scale', 'workers']
  program = executable(name + '_test', name + '_test.c', kwargs: client_program)
  test('mark-' + name, program, kwargs: client_test)
endforeach
