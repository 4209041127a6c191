project(
  'roost', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'cpp_std=gnu++17', 'buildtype=release', 'b_ndebug=if-release', 'warning_level=2'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DROOST_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wstrict-prototypes', '-Wundef',
  language: 'c',
)

# A parent project's b_ndebug applies here too, and by default leaves the slow checks in.
if meson.is_subproject() and get_option('optimization') not in ['0', 'g']
  add_project_arguments('-DNDEBUG', language: 'c')
endif

# Internal headers are named from the root, so that each #include shows its layer.
internal_includes = include_directories('.', 'include')
public_includes = include_directories('include')
threads = dependency('threads')

# Without builtins, the compiler cannot turn our malloc and memset into a call to calloc.
library_c_args = ['-fno-builtin-malloc', '-fno-builtin-free', '-fno-plt']
# Lazy binding would enter the loader from a stopped world, and exit handlers outlive dlclose.
library_link_args = ['-Wl,-z,now', '-Wl,-z,nodelete']
# Our own calls of GC_ functions bind here, which spares each program's start their look-ups.
# Variables, and all other functions, can still be interposed.
library_link_args += ['-Wl,--dynamic-list-data', '-Wl,--export-dynamic-symbol=[!G]*']
# Fewer mappings and pages to fault in at start-up; see BULKY.
library_link_args += ['-Wl,-z,noseparate-code', '-Wl,--sort-section=name', '-Wl,--gc-sections']

subdir('numa')
subdir('alloc')
subdir('gc')
subdir('preload')

# Everything below preload/, for both libraries and for the tests that look inside.
core = static_library(
  'core', numa_sources + alloc_sources + gc_sources,
  include_directories: internal_includes,
  c_args: library_c_args,
  dependencies: [threads, libnuma_headers],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)

# The public face that both libraries share.
interface = static_library(
  'interface', library_sources,
  include_directories: internal_includes,
  c_args: library_c_args,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)

# It changes only if a program that was linked against an older release would break.
abi_version = '0'

library_build = {
  'include_directories': internal_includes,
  'link_args': library_link_args,
  'link_whole': interface,
  'link_with': core,
  'gnu_symbol_visibility': 'hidden',
  'install': true,
}
libroost = shared_library(
  'roost', preload_sources, library_start_source,
  c_args: library_c_args + ['-fexceptions', '-DLIBRARY_SERVES_MALLOC=true'],
  soversion: abi_version,
  kwargs: library_build,
)
alias_target('libroost.so', libroost) # the link of that name is no target by itself
subdir('compat')

# Under roost/, so that nothing collides with the system's libgc.
install_subdir('include', install_dir: get_option('includedir') / 'roost', strip_directory: true)
pkgconfig = import('pkgconfig')
pkgconfig.generate(
  name: 'roost',
  description: 'A malloc and a conservative collector on one heap',
  libraries: ['-L${libdir}', '-lroost'],
  subdirs: 'roost',
)
pkgconfig.generate(
  name: 'roost-gc',
  description: 'The collector of Roost, without its malloc',
  libraries: ['-L${libdir}/roost', '-Wl,-rpath,${libdir}/roost', '-lgc'],
  subdirs: 'roost',
)

# The same two names, for a project that has this one as a subproject.
foreach name, library : {'roost': libroost, 'roost-gc': libgc_compat}
  meson.override_dependency(
    name, declare_dependency(link_with: library, include_directories: public_includes),
  )
endforeach

# It names neither library, so that it uses the one heap that the program has chosen.
subdir('gc/remote')
if mpi.found()
  libroost_remote = shared_library(
    'roost-remote', remote_sources,
    soversion: abi_version,
    include_directories: internal_includes,
    dependencies: [mpi, threads],
    gnu_symbol_visibility: 'hidden',
    override_options: ['b_lundef=false'],
    install: true,
  )
  pkgconfig.generate(
    name: 'roost-remote',
    description: 'References between MPI ranks; use it with roost or roost-gc',
    libraries: ['-L${libdir}', '-lroost-remote', mpi],
    subdirs: 'roost',
  )
  roost_remote = declare_dependency(
    link_with: libroost_remote, include_directories: public_includes, dependencies: mpi,
  )
  meson.override_dependency('roost-remote', roost_remote)
endif

subdir('preload/command')
meson.override_find_program('roost', roost_command)

subdir('docs/man')
manual_folder = get_option('datadir') / 'doc/roost'
install_data('README.md', 'LICENSE', install_dir: manual_folder)
install_subdir('docs', exclude_directories: 'man', install_dir: manual_folder)

if get_option('tests') and not meson.is_subproject()
  subdir('bench')
  subdir('tests')
endif
