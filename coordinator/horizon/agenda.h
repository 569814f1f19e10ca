/* A priority queue of entities. An entity is in at most one, and knows its slot there. */
#pragma once

#include "coordinator/horizon/entity.h"

/* The least comes first: by `urgency`, then by `when`, then by the entity's clock. */
typedef struct {
    float urgency;
    uint32_t lag; /* of the clock behind `when`; the greater comes first */
    moment when;
    entity *one;
} queued;

typedef struct {
    buffer items;
} agenda;

static inline const queued *agenda_first(const agenda *line) {
    return line->items.size ? BUFFER_ITEMS(queued, &line->items) : NULL;
}

/* False if memory ran out. */
bool agenda_add(agenda *line, queued item);
/* Gives a new place to an entity that is in the agenda. */
void agenda_change(agenda *line, queued item);
void agenda_remove(agenda *line, const entity *one);
