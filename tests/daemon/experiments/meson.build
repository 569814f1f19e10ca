test('experiments_verdicts', executable('test_verdicts', 'test_verdicts.c', verdict_sources, dependencies: test_dep),
  suite: 'experiments', timeout: 120)

dial = shared_module('dial', 'dial.c', name_prefix: '', include_directories: public_includes)
