test('release_1', executable('test_release_1', 'test_release_1.c', 'harbour.c', dependencies: trial_dep),
  suite: 'compatibility', timeout: 120)
