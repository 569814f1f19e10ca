bundled = []
bundled += 'treefrogs'
bundled += ['phold', 'regions']
bundled += ['dilemma', 'life', 'heroes', 'flocking', 'wealth', 'schelling', 'wolfsheep', 'sirs', 'wildfire', 'rumor']

declarations = ''
addresses = ''
foreach name : bundled
  # A bundled model is ordinary user code, built under a name of its own.
  library_objects += static_library(name, name / name + '.c', include_directories: public_includes, pic: true,
    c_args: ['-Dhy_this_model=bundled_' + name, '-O3'], gnu_symbol_visibility: 'hidden')
  declarations += 'extern const hy_model bundled_@0@;\n'.format(name)
  addresses += '&bundled_@0@, '.format(name)
  install_subdir(name, install_dir: get_option('datadir') / 'hyla/examples')
endforeach
library_sources += configure_file(input: 'bundled.c.in', output: 'bundled.c',
  configuration: {'DECLARATIONS': declarations, 'ADDRESSES': addresses})
