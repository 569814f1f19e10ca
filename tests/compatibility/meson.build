test('release_1', executable('test_release_1', 'test_release_1.c', 'harbour.c', dependencies: trial_dep),
  suite: 'compatibility', timeout: 120)
test('embedder', executable('embedder', 'embedder.c', dependencies: hyla_dep), suite: 'compatibility')
test('run_folder', python, args: [files('test_run_folder.py'), '-v'], env: command_environment, depends: hyla,
  suite: 'compatibility', timeout: 120)
