test_dep = declare_dependency(dependencies: [core_dep, cmocka],
  compile_args: ['-DSOURCE_DIR="@0@"'.format(meson.project_source_root()),
                 '-DBUILD_DIR="@0@"'.format(meson.project_build_root())])

# For tests built on support/command.py.
python = find_program('/usr/bin/python3', 'python3')
command_environment = {'HYLA': hyla.full_path(), 'PYTHONPATH': meson.current_source_dir() / 'support'}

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
