foreach name : ['checkpoints', 'strategies', 'medley', 'nodes', 'races']
  test(name, executable('test_' + name, 'test_@0@.c'.format(name), dependencies: trial_dep),
    suite: ['coordinator', 'threads'], timeout: 300)
endforeach
test('equivalence', executable('test_equivalence', 'test_equivalence.c', dependencies: trial_dep),
  suite: ['coordinator', 'threads', 'long'], timeout: 600)
subdir('events')
subdir('horizon')
test('given_links', python, args: [files('test_given_links.py'), '-v'], env: command_environment, depends: hyla,
  suite: 'coordinator', timeout: 300)
# For scripts/fuzz.
executable('fuzz_checkpoint', 'fuzz_checkpoint.c', '../compatibility/harbour.c', link_args: '-fsanitize=fuzzer',
  dependencies: core_dep, build_by_default: false)
