foreach name, sources : {'treefrogs': [], 'worlds': ['hamlet.c', 'thicket.c'], 'scheduling': [], 'orders': []}
  test('horizon_' + name,
    executable('test_horizon_' + name, 'test_@0@.c'.format(name), 'plans.c', sources, dependencies: trial_dep),
    suite: ['horizon'] + {'orders': ['threads'], 'treefrogs': ['slow']}.get(name, []), timeout: 600)
endforeach
test('horizon_command', python, args: [files('test_command.py'), '-v'], env: command_environment, depends: hyla,
  suite: 'horizon', timeout: 300)
