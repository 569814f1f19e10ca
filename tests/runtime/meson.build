foreach name : ['mail', 'remote', 'scheduling', 'waiting']
  test('runtime_' + name, executable('test_' + name, 'test_@0@.c'.format(name), dependencies: test_dep),
    suite: ['runtime', 'threads'], timeout: 180)
endforeach
