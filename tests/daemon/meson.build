subdir('node')
subdir('experiments')
# For scripts/fuzz.
foreach name, setting : {'scenario': '', 'agents': 'input.agents', 'links': 'input.links', 'grid': 'input.layers.soil'}
  executable('fuzz_' + name, 'fuzz_input.c', 'models/sampler.c', c_args: '-DSETTING="@0@"'.format(setting),
    link_args: '-fsanitize=fuzzer', dependencies: core_dep, build_by_default: false)
endforeach

foreach name : ['combinations', 'command', 'input', 'own_models', 'resume', 'scenarios']
  test('daemon_' + name, python, args: [files('test_@0@.py'.format(name)), '-v'], env: command_environment, depends: hyla,
    suite: ['daemon'] + {'combinations': ['slow'], 'own_models': ['long'], 'resume': ['long']}.get(name, []), timeout: 600)
endforeach
test('embedding', executable('test_embedding', 'test_embedding.c', dependencies: [hyla_dep, cmocka],
    c_args: ['-DSOURCE_DIR="@0@"'.format(meson.project_source_root()), '-DBUILD_DIR="@0@"'.format(meson.project_build_root())]),
  suite: ['daemon', 'threads'], timeout: 120)
