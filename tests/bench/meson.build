executable('actors', 'actors.c', dependencies: core_dep)
executable('latency', 'latency.c', dependencies: core_dep)
