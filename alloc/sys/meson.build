# The command shares these with the library.
settings_sources = files(
  'bpf.c', 'clock.c', 'environment.c', 'held.c', 'kernel.c', 'mode.c', 'output.c', 'parse.c',
  'path_pattern.c', 'seccomp.c', 'setting_table.c',
)

sys_sources = settings_sources + files(
  'cgroup.c', 'fence.c', 'lock.c', 'pagemap.c', 'protection_keys.c', 'quota.c', 'residency.c',
  'vm.c', 'vm_probe.c',
)
