subdir('horizon')
subdir('events')
subdir('checkpoints')
