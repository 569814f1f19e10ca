#include "agents/id_map.h"

#include "runtime/pages.h"

#include <stdlib.h>
#include <string.h>

static id_entry *place_for(const id_map *map, int64_t key) {
    for (size_t at = scramble((uint64_t)key);; at++) {
        id_entry *entry = &map->entries[at & (map->capacity - 1)];
        if (entry->key == key || entry->key < 0)
            return entry;
    }
}

static bool grow(id_map *map) {
    id_map grown = {.capacity = map->capacity ? 2 * map->capacity : 16, .count = map->count};
    grown.entries =
        pages_advise(malloc(grown.capacity * sizeof(id_entry)), grown.capacity * sizeof(id_entry));
    if (!grown.entries)
        return false;
    memset(grown.entries, 0xff, grown.capacity * sizeof(id_entry));
    for (size_t i = 0; i < map->capacity; i++)
        if (map->entries[i].key >= 0)
            *place_for(&grown, map->entries[i].key) = map->entries[i];
    free(map->entries);
    *map = grown;
    return true;
}

uint64_t *id_map_put(id_map *map, int64_t key) {
    if (2 * map->count >= map->capacity && !grow(map))
        return NULL;
    id_entry *entry = place_for(map, key);
    if (entry->key < 0) {
        *entry = (id_entry){key, 0};
        map->count++;
    }
    return &entry->value;
}

void id_map_remove(id_map *map, int64_t key) {
    if (!map->count || key < 0)
        return;
    size_t mask = map->capacity - 1, hole = (size_t)(place_for(map, key) - map->entries);
    if (map->entries[hole].key < 0)
        return;
    /* Later entries that probed past the hole move back into it, so no tombstones pile up. */
    for (size_t at = (hole + 1) & mask; map->entries[at].key >= 0; at = (at + 1) & mask)
        if (((at - scramble((uint64_t)map->entries[at].key)) & mask) >= ((at - hole) & mask)) {
            map->entries[hole] = map->entries[at];
            hole = at;
        }
    map->entries[hole].key = -1;
    map->count--;
}

void id_map_clear(id_map *map) {
    if (map->capacity > 64 && map->count < map->capacity / 16)
        id_map_free(map);
    if (map->count)
        memset(map->entries, 0xff, map->capacity * sizeof(id_entry));
    map->count = 0;
}

void id_map_free(id_map *map) {
    free(map->entries);
    *map = (id_map){0};
}
