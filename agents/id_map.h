/* A hash table from ids or cells, which are never negative, to 64 bits. All zeros is an empty one. */
#pragma once

#include "agents/random.h"

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    int64_t key; /* -1 if free */
    uint64_t value;
} id_entry;

typedef struct {
    id_entry *entries;
    size_t capacity, count;
} id_map;

/* The pointers last until the next id_map_put or id_map_remove. */
static inline uint64_t *id_map_find(const id_map *map, int64_t key) {
    if (!map->count || key < 0)
        return NULL;
    for (size_t at = scramble((uint64_t)key);; at++) {
        id_entry *entry = &map->entries[at & (map->capacity - 1)];
        if (entry->key == key)
            return &entry->value;
        if (entry->key < 0)
            return NULL;
    }
}

/* Finds the key, or adds it with the value 0. NULL if memory ran out. */
uint64_t *id_map_put(id_map *map, int64_t key);
void id_map_remove(id_map *map, int64_t key);
void id_map_clear(id_map *map);
void id_map_free(id_map *map);
