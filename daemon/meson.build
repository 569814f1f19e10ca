subdir('node')
subdir('experiments')
