/* A spatial index over space and time: each bucket lists the stays that agents have made in it. */
#pragma once

#include "coordinator/horizon/entity.h"

typedef struct {
    entity *one;
    moment from, until; /* `until` is NEVER while the agent's latest public state is here */
    uint32_t next;
} stay;

/* Of one type. Stays are known by their index; 0 is none. */
typedef struct {
    const space *world;
    const buckets *tiles;
    struct {
        uint32_t present, past; /* the first of the stays that go on, and of those that have ended */
    } * first;                  /* for each bucket */
    buffer stays;
    uint32_t spare;
} atlas;

/* The buckets that a ball may touch, in ascending order. */
typedef struct {
    const buckets *tiles;
    bucket_span span[3]; /* x, z, y: the first varies fastest */
    int part[3];
    int64_t at[3];
    int64_t bucket; /* -1 after the last */
} atlas_walk;

/* These two are false if memory ran out. */
bool atlas_open(atlas *map, const space *world, const buckets *tiles);
/* Records that the agent is at `place` from a moment on, and sets its `at`. */
bool atlas_move(atlas *map, entity *one, hy_point place, moment from);
void atlas_leave(atlas *map, entity *one, moment when);
/* Drops the stays that ended by `floor`. */
void atlas_forget(atlas *map, moment floor);
void atlas_close(atlas *map);

atlas_walk atlas_around(const atlas *map, hy_point centre, double radius);
void atlas_step(atlas_walk *walk);

static inline const stay *atlas_stay(const atlas *map, uint32_t index) {
    return index ? &BUFFER_ITEMS(stay, &map->stays)[index] : NULL;
}

#define EACH_BUCKET(walk, map, centre, radius)                                                               \
    for (atlas_walk walk = atlas_around(map, centre, radius); (walk).bucket >= 0; atlas_step(&(walk)))
/* `which` is `present` or `past`. */
#define EACH_STAY(name, map, bucket, which)                                                                  \
    for (const stay *name = atlas_stay(map, (map)->first[bucket].which); name;                               \
         name = atlas_stay(map, name->next))
