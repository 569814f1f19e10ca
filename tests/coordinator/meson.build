foreach name : ['checkpoints', 'strategies']
  test(name, executable('test_' + name, 'test_@0@.c'.format(name), dependencies: trial_dep),
    suite: ['coordinator', 'threads'], timeout: 300)
endforeach
test('equivalence', executable('test_equivalence', 'test_equivalence.c', dependencies: trial_dep),
  suite: ['coordinator', 'threads'], timeout: 600)
subdir('events')
subdir('horizon')
