install_data('hyla.bash', rename: 'hyla', install_dir: get_option('datadir') / 'bash-completion/completions')
install_data('../README.md', '../LICENSE', install_dir: get_option('datadir') / 'doc/hyla')
install_subdir('../docs', install_dir: get_option('datadir') / 'doc/hyla')
# The manual and the examples link to each other.
install_symlink('docs', pointing_to: '../doc/hyla/docs', install_dir: get_option('datadir') / 'hyla')
install_symlink('examples', pointing_to: '../../hyla/examples', install_dir: get_option('datadir') / 'doc/hyla')

# The page is made from the program's own help, so a cross build has none.
if meson.can_run_host_binaries()
  custom_target('manual', output: 'hyla.1', command: [find_program('manual.py'), hyla], capture: true,
    depend_files: 'hyla.1.in', install: true, install_dir: get_option('mandir') / 'man1')
endif
