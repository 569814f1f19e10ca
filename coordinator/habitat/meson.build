library_sources += files(
  'habitat.c',
  'herd.c',
  'index.c',
  'lineup.c',
  'links.c',
  'lives.c',
  'records.c',
  'search.c',
  'senses.c',
  'sieve.c',
  'sleep.c',
  'territory.c',
)
