/* Event horizons proper: who is too far behind, and near enough to matter. */
#pragma once

#include "coordinator/horizon/horizon.h"

bool blocks(const horizon *h, const entity *other, const need *wants);
/* Adds to `h->blockers` every agent that blocks. False if the need is endless, and somebody may. */
bool blockers_list(horizon *h, const need *wants);

/* Whether the need is met. If not, these three set `h->unmet` and `h->blockers`. */
bool need_met(horizon *h, const need *wants);
/* For a ball that moves with an entity. `*clear` remembers how long it stays met. */
bool need_met_around(horizon *h, const entity *one, const radii *table, moment *clear);
/* With no entity, for all of them. */
bool need_met_by(horizon *h, entity *other, moment when);

/* The first moment at which an agent and one of another node may be in range of each other, or how long they
 * certainly are not. */
moment next_remote_event(const horizon *h, const entity *one);
