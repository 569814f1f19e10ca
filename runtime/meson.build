library_sources += files('buffer.c', 'fault.c')
library_sources += files('actor.c', 'backpressure.c', 'idle.c', 'pool.c', 'post.c', 'remote.c', 'runtime.c')
library_sources += files('scheduler.c', 'stack.c', 'timers.c', 'waiting.c', 'watchdog.c', 'worker.c')

# The archive links without the C++ library. Its symbols are not Hyla's to export.
libraries += declare_dependency(dependencies: cc.find_library('boost_context', static: true),
  link_args: '-Wl,--exclude-libs,libboost_context.a')

library_sources += files('memory_limit.c')
