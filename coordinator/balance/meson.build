library_sources += files(
  'borders.c',
)
