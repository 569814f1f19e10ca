library_sources += files(
  'borders.c',
  'communities.c',
)
