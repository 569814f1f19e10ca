/* The parallel phase of agents/effect.h, for one entity at a time. */
#pragma once

#include "coordinator/horizon/horizon.h"

/* Runs the next stage of one of the node's entities, and any after it in the phase that need nobody. False,
 * with nothing changed, if `h->unmet` stands in the way. */
bool stage_try(horizon *h, entity *one);
/* Gives an agent the sleep, watches and priority that its turn asked for. */
void stage_keep_wishes(horizon *h, entity *one);
/* Enters a possible claim of the phase at `when`, from any node. */
void stage_enter_claim(horizon *h, const effect *claim, moment when);
