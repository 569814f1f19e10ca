/* The body of a PIECE_EVENTS is SAVED_VERSION in 8 bytes, then the piece's `count` entries. An entry is its
 * kind in 8 bytes, then the struct of that kind. Bytes that follow a struct are padded to 8. */
#pragma once

#include <hyla/model.h>

enum { SAVED_VERSION = 1 };
enum { SAVED_COUNTERS = 1, SAVED_RESIDENT, SAVED_SHARE, SAVED_MESSAGE, SAVED_ARRIVAL };

/* One for each founder, living or dead. */
typedef struct {
    hy_id agent;
    uint64_t sent, handled, births;
} saved_counters;

/* Its bytes follow. */
typedef struct {
    hy_id id, home;
    uint64_t size;
} saved_person;

typedef struct {
    hy_id person, home, with;
} saved_share;

/* Its data follows; after that of an arrival comes a saved_person, whose home is `to`. */
typedef struct {
    double time;
    hy_id from, to;
    uint64_t sequence, size;
} saved_event;
