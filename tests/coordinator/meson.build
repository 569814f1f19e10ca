foreach name : ['checkpoints', 'strategies', 'medley', 'nodes', 'races']
  test(name, executable('test_' + name, 'test_@0@.c'.format(name), dependencies: trial_dep),
    suite: ['coordinator', 'threads'], timeout: 300)
endforeach
test('equivalence', executable('test_equivalence', 'test_equivalence.c', dependencies: trial_dep),
  suite: ['coordinator', 'threads', 'long'], timeout: 600)
subdir('events')
subdir('horizon')
foreach name : ['given_links', 'final_links']
  test(name, python, args: [files('test_@0@.py'.format(name)), '-v'], env: command_environment, depends: hyla,
    suite: 'coordinator', timeout: 300)
endforeach
# For scripts/fuzz.
executable('fuzz_checkpoint', 'fuzz_checkpoint.c', '../compatibility/harbour.c', link_args: '-fsanitize=fuzzer',
  dependencies: core_dep, build_by_default: false)
