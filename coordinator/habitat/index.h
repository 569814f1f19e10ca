/* Finding agents by place. A type gets an index when somebody first looks for it, so one that nobody seeks
 * costs nothing. An exclusive grid always has one. */
#pragma once

#include "coordinator/habitat/habitat.h"

/* Of index.c. */
/* For any thread that is alone in changing the herd's index. `wanted` matters in continuous space alone. */
void habitat_index(habitat *home, herd *kind, index_kind wanted, crew *shards);
/* Forgets the places, as when the slots are about to move. */
void habitat_unindex(habitat *home, herd *kind);
/* These two take the place at which the agent is, or was, shown. */
void habitat_enter(habitat *home, herd *kind, size_t slot, hy_point at);
void habitat_leave(habitat *home, herd *kind, size_t slot, hy_point at);

/* A band's lock guards the index, and when racing the shown states, of some rows of buckets. */
static inline uint64_t herd_bands(const herd *kind, int64_t first_row, int64_t last_row) {
    uint64_t first = (uint64_t)first_row * kind->band_scale >> 32,
             last = (uint64_t)last_row * kind->band_scale >> 32;
    return (UINT64_MAX << first) & (UINT64_MAX >> (BANDS - 1 - last));
}

static inline uint64_t herd_band_at(const herd *kind, hy_point at) {
    int64_t row = bucket_along(at.y, kind->type->tiles.scale.y, kind->type->tiles.down);
    return herd_bands(kind, row, row);
}

static inline void hand_lock(hand *worker, uint64_t bands) {
    worker->bands = bands;
    for (; bands; bands &= bands - 1)
        spin_lock(&worker->home->bands[__builtin_ctzll(bands)].lock);
}

/* For changing a cell of a layer. Any lock will do, so long as all choose the same. */
static inline void hand_lock_cell(hand *worker, hy_cell cell) {
    if (worker->home->racing && worker->home->threaded)
        hand_lock(worker, UINT64_C(1) << cell * BANDS / space_cells(&worker->home->rules->space));
}

static inline void hand_unlock(hand *worker) {
    for (; worker->bands; worker->bands &= worker->bands - 1)
        spin_unlock(&worker->home->bands[__builtin_ctzll(worker->bands)].lock);
}

/* The buckets that a query may touch. */
typedef struct {
    bucket_span across, down, deep;
} bucket_box;

static inline bucket_box herd_box(const herd *kind, const space *world, hy_point centre, double reach) {
    const buckets *tiles = &kind->type->tiles;
    return (bucket_box){
        buckets_around(world, centre.x - reach, centre.x + reach, world->extent.x, tiles->across),
        buckets_around(world, centre.y - reach, centre.y + reach, world->extent.y, tiles->down),
        buckets_around(world, centre.z - reach, centre.z + reach, world->extent.z, tiles->deep)};
}

/* Visits the box's lines, which are rows of buckets along x, in the order in which neighbours are listed. */
static inline __attribute__((always_inline)) void
herd_walk_box(const herd *kind, const bucket_box *box,
              void (*visit)(void *context, const herd *kind, int64_t line, bucket_span across),
              void *context) {
    for (int part = 0; part < box->down.parts; part++)
        for (int64_t y = box->down.first[part]; y <= box->down.last[part]; y++)
            for (int layer = 0; layer < box->deep.parts; layer++)
                for (int64_t z = box->deep.first[layer]; z <= box->deep.last[layer]; z++)
                    visit(context, kind, y * kind->type->tiles.deep + z, box->across);
}

/* Of search.c: senses.within, for a herd that has an index, and its senses.identify. */
hy_agents hand_search(hand *worker, herd *kind, hy_point centre, double radius);
/* Starts to load what that agent will see if it looks as far as the last one did. */
void hand_fetch_around(const hand *worker, const herd *kind, size_t slot);
hy_id herd_identify(const habitat *home, const herd *kind, const void *shown);

/* Vectors are loaded and stored whole, past the last entry. */
enum { LINEUP_SPARE = 8 };

/* Of lineup.c, sieve.c and sift.c. Entries are sorted by bucket, then id. */
typedef struct lineup {
    size_t capacity;
    double *x, *y, *z;
    hy_id *ids;
    char *shown;
    uint32_t *line_starts; /* one more than there are lines */
    uint32_t *starts;      /* for each line that is not empty, one more than it has buckets */
    uint32_t *lines, *counts;
    struct lineup_ticket *tickets, *sorted;
    size_t parts;
    int64_t costs[3];
} lineup;

bool lineup_build(const habitat *home, herd *kind, crew *shards);
void lineup_free(lineup *line);
hy_agents lineup_search(hand *worker, const herd *kind, hy_point centre, double radius);
/* How many numbers this processor sifts at once, unless HYLA_NO_VECTORS says otherwise. */
int sift_lanes(void);
