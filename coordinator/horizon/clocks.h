/* Counts of entities by the moment on their clocks, so that the youngest and the oldest are known at once. */
#pragma once

#include "coordinator/horizon/entity.h"

typedef struct {
    int64_t *counts; /* a ring, indexed by the moment */
    size_t capacity;
    moment floor; /* the earliest clock; NEVER if there is none */
    moment top;   /* no clock is later */
    int64_t total;
} clocks;

#define NO_CLOCKS ((clocks){.floor = NEVER})

/* Either moment may be NEVER, for an entity that comes or goes. False if memory ran out. */
bool clocks_move(clocks *all, moment from, moment to);
void clocks_free(clocks *all);
