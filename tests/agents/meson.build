foreach name, suites : {'chance': [], 'contests': [], 'exact_sum': [], 'layers': ['threads'], 'links': ['threads'],
    'lives': ['threads'], 'neighbours': ['slow'], 'rules': ['threads']}
  test('agents_' + name, executable('test_' + name, 'test_@0@.c'.format(name), dependencies: trial_dep),
    suite: ['agents'] + suites, timeout: 300)
endforeach
