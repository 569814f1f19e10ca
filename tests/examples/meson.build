foreach name, suites : {'known_values': [], 'statistics': ['slow'], 'invariants': ['threads']}
  test('examples_' + name, executable('test_' + name, 'test_@0@.c'.format(name), dependencies: trial_dep),
    suite: ['examples'] + suites, timeout: 300)
endforeach
