library_sources += files('buffer.c', 'fault.c')
