trial_dep = declare_dependency(dependencies: test_dep,
  link_with: static_library('trial', 'input.c', 'results.c', 'trial.c', dependencies: test_dep))
