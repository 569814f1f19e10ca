library_sources += files('input/number.c', 'input/spelling.c', 'input/text.c')
library_sources += files('scenario/normalise.c', 'scenario/read.c', 'scenario/scenario.c', 'scenario/table.c')
library_sources += files('scenario/value.c', 'scenario/write.c')
library_sources += files('run/folder.c', 'run/notice.c')

subdir('node')
subdir('experiments')
