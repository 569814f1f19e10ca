foreach name : ['chance', 'contests', 'exact_sum', 'layers', 'links', 'lives', 'neighbours', 'rules']
  test('agents_' + name, executable('test_' + name, 'test_@0@.c'.format(name), dependencies: trial_dep),
    suite: name in ['layers', 'links', 'lives', 'rules'] ? ['agents', 'threads'] : ['agents'], timeout: 300)
endforeach
