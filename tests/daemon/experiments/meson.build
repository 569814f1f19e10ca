test('experiments_verdicts', executable('test_verdicts', 'test_verdicts.c', verdict_sources, dependencies: test_dep),
  suite: 'experiments', timeout: 120)

dial = shared_module('dial', 'dial.c', name_prefix: '', include_directories: public_includes)
foreach name : ['compare', 'sweep', 'slurm']
  test('experiments_' + name, python, args: ['-B', files('test_@0@.py'.format(name)), '-v'], depends: [hyla, dial],
    env: command_environment + {'DIAL': dial.full_path()}, suite: ['experiments', 'slow'], timeout: 300)
endforeach
