library_sources += files(
  'asking.c',
  'liaison.c',
  'migration.c',
  'notes.c',
)
