foreach name : ['addresses', 'bridge', 'frames', 'keys', 'link']
  test('transports_' + name, executable('test_' + name, 'test_@0@.c'.format(name),
    name == 'frames' ? 'fuzz_frame.c' : [], dependencies: test_dep),
    suite: name == 'bridge' ? ['transports', 'threads'] : 'transports', timeout: 180)
endforeach
# For scripts/fuzz.
executable('fuzz_frame', 'fuzz_frame.c', link_args: '-fsanitize=fuzzer', dependencies: core_dep,
  build_by_default: false)
