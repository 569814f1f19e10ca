verdict_sources = files('statistics.c', 'verdict.c')
