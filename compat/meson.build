# This folder gives the library its place in the build: a program finds it by LD_LIBRARY_PATH.
# Its code is in gc/libgc.
libgc_compat = shared_library(
  'gc', library_start_source,
  c_args: library_c_args + ['-DLIBRARY_SERVES_MALLOC=false'],
  soversion: '1',
  install_dir: get_option('libdir') / 'roost',
  kwargs: library_build,
)
