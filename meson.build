project('hyla', 'c', version: '1.0.0', license: 'MIT', meson_version: '>= 0.61',
  default_options: ['c_std=c11', 'buildtype=debugoptimized', 'warning_level=2'])

cc = meson.get_compiler('c')

# Fused multiply-adds round differently from machine to machine, which would change results.
exact_maths = ['-ffp-contract=off', '-fno-math-errno']
add_project_arguments(exact_maths, '-D_GNU_SOURCE', '-DHYLA_VERSION="@0@"'.format(meson.project_version()),
  language: 'c')

public_includes = include_directories('include')
includes = [public_includes, include_directories('.')]

libraries = [
  dependency('threads'),
  cc.find_library('m'),
  cc.find_library('dl', required: false),
  dependency('libxxhash'),
  dependency('libzmq'),
  dependency('msgpack-c', 'msgpack'),
  dependency('libconfig'),
  dependency('libpng'),
  dependency('zlib'),
  dependency('libzstd'),
  dependency('jansson'),
  dependency('libmicrohttpd'),
  cc.find_library('csv'),
]

# With it, a warning names the members that a model forgets to declare; without it, Hyla guesses.
libdw = dependency('libdw', required: false)
if libdw.found()
  libraries += declare_dependency(dependencies: libdw, compile_args: '-DHYLA_LIBDW')
endif

# Each folder adds to these lists: what goes into libhyla, and what only the command needs.
library_sources = []
program_sources = []
library_objects = []

subdir('runtime')
subdir('transports')
subdir('agents')
subdir('coordinator')
subdir('observer')
subdir('examples')
subdir('daemon')

core = static_library('core', library_sources, include_directories: includes, dependencies: libraries,
  link_whole: library_objects, gnu_symbol_visibility: 'hidden', pic: true)
core_dep = declare_dependency(link_with: core, include_directories: includes, dependencies: libraries)

exports = meson.current_source_dir() / 'packaging/exports.map'
libhyla = shared_library('hyla', link_whole: core, dependencies: libraries, version: meson.project_version(),
  link_args: '-Wl,--version-script=' + exports, link_depends: exports, install: true)
hyla_dep = declare_dependency(link_with: libhyla, include_directories: public_includes,
  compile_args: exact_maths, dependencies: cc.find_library('m'))
meson.override_dependency('hyla', hyla_dep)

# Models are loaded into the command, and find the model interface among its symbols.
hyla = executable('hyla', program_sources, link_whole: core, include_directories: includes,
  dependencies: libraries, gnu_symbol_visibility: 'hidden', export_dynamic: true, install: true)
meson.override_find_program('hyla', hyla)

install_subdir('include/hyla', install_dir: get_option('includedir'))
import('pkgconfig').generate(name: 'hyla', description: 'Agent-based simulation on an actor runtime',
  libraries: ['-L${libdir}', '-lhyla', '-lm'], extra_cflags: exact_maths)
subdir('packaging')

cmocka = dependency('cmocka', required: get_option('tests').disable_auto_if(meson.is_subproject()))
if cmocka.found()
  subdir('tests')
endif
