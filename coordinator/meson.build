subdir('horizon')
subdir('events')
subdir('checkpoints')
library_sources += files('collective.c', 'conductor.c', 'engines.c', 'frames.c', 'merge.c', 'orders.c', 'rows.c', 'team.c')
