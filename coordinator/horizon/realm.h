/* All the entities that a node knows, and the changes that it makes to its own and hears of in others'. */
#pragma once

#include "coordinator/horizon/horizon.h"

/* Makes the atlases, and patches of zeros. */
bool realm_open(horizon *h);
void realm_close(horizon *h);

/* An agent's place in `h->agents`, or -1. */
int64_t realm_index(const horizon *h, hy_id id);
entity *realm_find(const horizon *h, hy_id id);
/* Adds an agent with this state, or public state, and clock. NULL on error, which a repeated id is. */
entity *realm_add(horizon *h, int type, hy_id id, const void *state, moment clock, int owner);
void realm_show(horizon *h, entity *one, const void *shown, moment from);
void realm_set_clock(horizon *h, entity *one, moment clock);
void realm_kill(horizon *h, entity *one, moment when);
/* For an entity that is in no list. */
void realm_set_owner(horizon *h, entity *one, int owner);

/* The earliest clock of all. */
moment realm_floor(const horizon *h);
hy_point realm_position(const horizon *h, const entity *one, moment when);
/* Frees what no step still open can need, if enough has piled up. Pointers to the dead end here. */
void realm_sweep(horizon *h);
/* Whether history has outgrown its budget. */
bool realm_is_full(const horizon *h);
