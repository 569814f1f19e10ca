test('observer_number', executable('test_number', 'test_number.c', dependencies: trial_dep), suite: 'observer')
foreach name, suites : {'feed': [], 'recording': [], 'page': ['threads'], 'browser': ['slow']}
  test('observer_' + name, python, args: [files('test_@0@.py'.format(name)), '-v'], env: command_environment,
    depends: hyla, suite: ['observer'] + suites, timeout: 600)
endforeach

# For scripts/fuzz.
executable('fuzz_feed', 'fuzz_feed.c', link_args: '-fsanitize=fuzzer', dependencies: core_dep,
  build_by_default: false)
