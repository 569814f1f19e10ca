foreach name, suites : {'plans': ['slow'], 'daemon': [], 'detached': [], 'recovery': [], 'faults': [], 'upkeep': ['slow']}
  test('node_' + name, python, args: ['-B', files('test_@0@.py'.format(name)), '-v'],
    env: command_environment, depends: hyla, suite: ['node'] + suites, timeout: 600)
endforeach
