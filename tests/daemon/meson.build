subdir('experiments')
