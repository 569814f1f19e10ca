program_sources += files('allocation.c')
program_sources += files('dossier.c', 'fingerprint.c', 'job.c', 'model_shelf.c', 'pool.c', 'state_files.c')
program_sources += files('client/address_book.c', 'client/attended.c', 'client/control.c', 'client/detach.c')
program_sources += files('client/enquiry.c', 'client/fetch.c', 'client/keys.c', 'client/remote_run.c')
program_sources += files('client/status.c', 'client/visit.c')
program_sources += files('service/child.c', 'service/coordinator.c', 'service/custody.c', 'service/daemon.c')
program_sources += files('service/ending.c', 'service/files.c', 'service/hosting.c', 'service/options.c')
program_sources += files('service/porter.c', 'service/worker.c')
program_sources += files('supervisor/attempt.c', 'supervisor/cluster.c', 'supervisor/inbox.c')
program_sources += files('supervisor/orders.c', 'supervisor/restart.c')

configure_file(input: '../../packaging/hyla-node.service.in', output: 'hyla-node.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir'),
                  'sysconfdir': get_option('prefix') / get_option('sysconfdir')},
  install_dir: 'lib/systemd/system')
install_data('../../packaging/node.cfg', install_dir: get_option('sysconfdir') / 'hyla')
