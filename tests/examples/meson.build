foreach name, suites : {'known_values': [], 'statistics': ['slow'], 'invariants': ['threads']}
  test('examples_' + name, executable('test_' + name, 'test_@0@.c'.format(name), dependencies: trial_dep),
    suite: ['examples'] + suites, timeout: 300)
endforeach
foreach name : ['life_golly', 'tutorial', 'scenarios']
  test('examples_' + name, python, args: [files('test_@0@.py'.format(name)), '-v'], env: command_environment, depends: hyla,
    suite: ['examples', 'long'], timeout: 300)
endforeach
