# Each page, with the files that its template includes.
manual_pages = []
foreach section, included : {
  '1': files('../command.md', '../settings.md'),
  '3': files('../gc.md', '../../include/roost.h', '../../include/roost_remote.h'),
}
  manual_pages += custom_target(
    input: 'roost.@0@.in'.format(section),
    output: 'roost.' + section,
    command: [find_program('python3'), files('generate.py'), meson.project_version(), '@INPUT@'],
    depend_files: included,
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + section,
  )
endforeach
