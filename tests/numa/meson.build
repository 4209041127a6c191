test('lps', executable('lps_test', 'lps_test.c', kwargs: unit_program), kwargs: unit_test)
