library_sources += files('checkpoint.c', 'choice.c', 'format.c', 'keeper.c', 'layout.c')
