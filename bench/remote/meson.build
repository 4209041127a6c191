remote_programs = []
if not mpi.found()
  subdir_done()
endif

remote_build = {
  'include_directories': internal_includes,
  'dependencies': [roost_remote, cc.find_library('m')],
  'build_by_default': false,
}
remote_support = static_library(
  'remote_support', 'observer.c', 'post.c', '../../tests/support/process.c',
  kwargs: remote_build,
)

# They name libgc, so that preloading libroost is all it takes to replace malloc too.
foreach name, source : {'tsp': '../../docs/examples/tsp.c', 'queens': 'queens.c', 'bodies': 'bodies.c'}
  remote_programs += executable(
    name, source,
    link_with: [remote_support, libgc_compat],
    link_args: [
      '-Wl,--wrap=main,--wrap=MPI_Finalize',
      '-Wl,--wrap=roost_remote_open,--wrap=roost_remote_poll,--wrap=roost_remote_close',
    ],
    kwargs: remote_build,
  )
endforeach

bench_programs += remote_programs
bench_programs += executable('scale', 'scale.c', link_with: [remote_support, libroost], kwargs: remote_build)
