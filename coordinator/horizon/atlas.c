#include "coordinator/horizon/atlas.h"

#include <stdlib.h>

static stay *stay_at(const atlas *map, uint32_t index) { return &BUFFER_ITEMS(stay, &map->stays)[index]; }

bool atlas_open(atlas *map, const space *world, const buckets *tiles) {
    *map = (atlas){.world = world, .tiles = tiles};
    map->first = calloc((size_t)buckets_count(tiles), sizeof *map->first);
    return map->first && BUFFER_PUSH(stay, &map->stays, {0});
}

void atlas_close(atlas *map) {
    free(map->first);
    buffer_free(&map->stays);
}

void atlas_leave(atlas *map, entity *one, moment when) {
    if (!one->stay)
        return;
    int64_t bucket = bucket_of(map->tiles, one->at);
    uint32_t *link = &map->first[bucket].present;
    while (*link != one->stay)
        link = &stay_at(map, *link)->next;
    stay *ended = stay_at(map, one->stay);
    *link = ended->next;
    ended->until = when;
    ended->next = map->first[bucket].past;
    map->first[bucket].past = one->stay;
    one->stay = 0;
}

static uint32_t take_stay(atlas *map) {
    uint32_t index = map->spare;
    if (index) {
        map->spare = stay_at(map, index)->next;
        return index;
    }
    size_t count = BUFFER_COUNT(stay, &map->stays);
    return count < UINT32_MAX && buffer_extend(&map->stays, sizeof(stay)) ? (uint32_t)count : 0;
}

bool atlas_move(atlas *map, entity *one, hy_point place, moment from) {
    int64_t bucket = bucket_of(map->tiles, place);
    if (bucket != bucket_of(map->tiles, one->at))
        atlas_leave(map, one, from);
    one->at = place;
    if (one->stay)
        return true;
    if (!(one->stay = take_stay(map)))
        return false;
    *stay_at(map, one->stay) = (stay){one, from, NEVER, map->first[bucket].present};
    map->first[bucket].present = one->stay;
    return true;
}

void atlas_forget(atlas *map, moment floor) {
    for (int64_t bucket = 0, count = buckets_count(map->tiles); bucket < count; bucket++)
        for (uint32_t *link = &map->first[bucket].past; *link;) {
            uint32_t index = *link;
            stay *old = stay_at(map, index);
            if (old->until > floor) {
                link = &old->next;
                continue;
            }
            *link = old->next;
            old->next = map->spare;
            map->spare = index;
        }
}

static void locate(atlas_walk *walk) {
    walk->bucket = (walk->at[2] * walk->tiles->deep + walk->at[1]) * walk->tiles->across + walk->at[0];
}

atlas_walk atlas_around(const atlas *map, hy_point centre, double radius) {
    const space *world = map->world;
    const buckets *tiles = map->tiles;
    atlas_walk walk = {
        .tiles = tiles,
        .span = {buckets_around(world, centre.x - radius, centre.x + radius, world->extent.x, tiles->across),
                 buckets_around(world, centre.z - radius, centre.z + radius, world->extent.z, tiles->deep),
                 buckets_around(world, centre.y - radius, centre.y + radius, world->extent.y, tiles->down)}};
    for (int axis = 0; axis < 3; axis++)
        walk.at[axis] = walk.span[axis].first[0];
    locate(&walk);
    return walk;
}

void atlas_step(atlas_walk *walk) {
    for (int axis = 0; axis < 3; axis++) {
        const bucket_span *span = &walk->span[axis];
        bool more = ++walk->at[axis] <= span->last[walk->part[axis]];
        if (!more) {
            more = ++walk->part[axis] < span->parts;
            walk->part[axis] = more ? walk->part[axis] : 0;
            walk->at[axis] = span->first[walk->part[axis]];
        }
        if (more) {
            locate(walk);
            return;
        }
    }
    walk->bucket = -1;
}
