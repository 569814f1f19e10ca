/* A priority queue of entities. Most share their place with many others, so it is a heap of lists. An entity
 * is taken out with entity_unlist. */
#pragma once

#include "coordinator/horizon/entity.h"

/* The least comes first: by `urgency`, then by `when`, then by the entity's clock. */
typedef struct {
    float urgency;
    uint32_t lag; /* of the clock behind `when`; the greater comes first */
    moment when;
} precedence;

typedef struct {
    precedence place;
    entity *first;
} tier;

enum { RECENT_TIERS = 64 };

/* Set `memory` and zero the rest. Free `heap` after use. */
typedef struct {
    shelf *memory;
    buffer heap;                /* of pointers to tiers, some of them empty */
    tier *recent[RECENT_TIERS]; /* by hash; a miss only makes a second tier with the same place */
    size_t tidied;              /* how many tiers were left when the empty ones were last dropped */
} agenda;

/* For an entity that is in no list. False if memory ran out. */
bool agenda_add(agenda *line, precedence place, entity *one);
/* The first tier that has an entity, or NULL. */
const tier *agenda_first(agenda *line);
