/* A set of ids or cells, which takes a few bits for each when they lie close together. Zeros are an empty
 * one. */
#pragma once

#include "agents/id_map.h"
#include "runtime/buffer.h"

#include <hyla/model.h>

typedef struct {
    id_map words; /* from id / 64 to a bit for each */
    bool failed;  /* memory ran out */
} id_set;

/* Whether the id, which is not negative, was there already. */
bool id_set_add(id_set *set, hy_id id);
bool id_set_has(const id_set *set, hy_id id);
/* Adds id_ranges, ascending and apart. False if memory has run out. */
bool id_set_ranges(const id_set *set, buffer *ranges);
void id_set_free(id_set *set);
