/* The agents and layers of a final frame, kept in memory. */
#pragma once

#include "agents/piece.h"

typedef struct {
    hy_id id;
    int type;
    size_t offset; /* in `states` */
} kept_agent;

/* Set `rules` and zero the rest. */
typedef struct {
    const schema *rules;
    buffer agents, states;
    double *layers[HY_MAX_LAYERS];
} last_state;

/* A piece_sink, whose context is the last_state. False if memory ran out. */
bool last_state_add(void *context, const piece *one);
void last_state_release(last_state *kept);
