trial_dep = declare_dependency(dependencies: test_dep,
  link_with: static_library('trial', 'input.c', 'results.c', 'sketch.c', 'trial.c',
    '../models/meadow.c', '../models/medley.c', '../models/society.c', '../models/swarm.c', dependencies: test_dep))
