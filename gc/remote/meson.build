ircm_sources = files('ircm.c')

# The library must match the MPI that programs are built with, so mpicc is asked first. Meson's own
# search knows only Open MPI before version 1.6.
mpi = dependency('', required: false)
mpicc = find_program('mpicc', 'mpicc.mpich', required: false)
# In C++, Open MPI 4's header would otherwise need a library that mpicc does not link.
mpi_compile_args = ['-DOMPI_SKIP_MPICXX']
mpi_link_args = []
if mpicc.found() and not meson.is_cross_build()
  foreach word : run_command(mpicc, '-show', check: false).stdout().split()
    if word.startswith('-I')
      mpi_compile_args += '-isystem' + word.substring(2)
    elif word.startswith('-L') or word.startswith('-l') or word.startswith('-Wl,')
      mpi_link_args += word
    endif
  endforeach
  if cc.links(
    '#include <mpi.h>\nint main(void) { return MPI_Init(0, 0); }',
    args: mpi_compile_args + mpi_link_args,
    name: 'MPI as mpicc has it',
  )
    mpi = declare_dependency(compile_args: mpi_compile_args, link_args: mpi_link_args)
  endif
endif
if not mpi.found()
  mpi = dependency('mpich', 'mpi', required: false, include_type: 'system')
endif

remote_sources = ircm_sources + files(
  'channel.c', 'collection_trigger.c', 'directory.c', 'index.c', 'loans.c', 'memory.c', 'outbox.c',
  'record.c', 'remote.c',
)
