library_sources += files(
  'event_engine.c', 'handling.c', 'history.c', 'medoids.c', 'notices.c', 'people.c', 'policies.c', 'queue.c',
  'rounds.c', 'saved_load.c', 'saved_write.c', 'sharing.c', 'store.c', 'survey.c', 'timeline.c')
