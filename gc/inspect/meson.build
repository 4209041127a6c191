gc_sources += files(
  'busy.c', 'check.c', 'check_format.c', 'digest.c', 'format.c', 'inspector.c', 'leak_census.c',
  'leak_format.c', 'leak_notes.c', 'leak_stacks.c', 'leaks.c', 'profile.c', 'profile_files.c',
  'profile_format.c', 'proofs.c', 'rehearsal.c', 'reporter.c', 'sampler.c', 'stack.c',
  'stack_module.c', 'stack_walk.c', 'statistics.c', 'suppress.c', 'symbol_file.c', 'symbol_tool.c',
  'symbols.c', 'text.c', 'trigger.c', 'trigger_listener.c', 'unwind.c',
)
