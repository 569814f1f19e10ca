event_tests = {
  'equivalence': ['events', 'threads'],
  'semantics': ['events', 'threads'],
  'rallies': ['events'],
  'policies': ['events'],
  'queue': ['events'],
  'saved': ['events'],
  'long_runs': ['events', 'slow'],
}
tangle = static_library('tangle', 'tangle.c', include_directories: public_includes)
foreach name, suites : event_tests
  program = executable('test_' + name, 'test_' + name + '.c', link_with: tangle, dependencies: trial_dep)
  test('event_' + name, program, suite: suites, timeout: 300)
endforeach

test('event_runs', python, args: ['-B', files('test_event_runs.py'), '-v'], env: command_environment, depends: hyla,
  suite: ['events'], timeout: 300)
