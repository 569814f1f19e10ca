test_dep = declare_dependency(dependencies: [core_dep, cmocka],
  compile_args: ['-DSOURCE_DIR="@0@"'.format(meson.project_source_root()),
                 '-DBUILD_DIR="@0@"'.format(meson.project_build_root())])

subdir('support')
subdir('runtime')
subdir('transports')
subdir('agents')
subdir('coordinator')
subdir('observer')
subdir('examples')
subdir('daemon')
subdir('bench')
subdir('project')
subdir('compatibility')
