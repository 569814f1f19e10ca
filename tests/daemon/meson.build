subdir('node')
subdir('experiments')
# For scripts/fuzz.
foreach name, setting : {'scenario': '', 'agents': 'input.agents', 'links': 'input.links', 'grid': 'input.layers.soil'}
  executable('fuzz_' + name, 'fuzz_input.c', 'models/sampler.c', c_args: '-DSETTING="@0@"'.format(setting),
    link_args: '-fsanitize=fuzzer', dependencies: core_dep, build_by_default: false)
endforeach
