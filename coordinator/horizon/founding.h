/* The start of a run. Every node needs a proxy of every entity, so each makes them all, from the same input
 * and the same keyed chance, and then keeps the private state of its own share. */
#pragma once

#include "coordinator/horizon/horizon.h"

/* Collective. Leaves every entity at the context's first step, and owned by this node. Founders' tallies go
 * to `tallies`. */
bool founding_make(horizon *h, census *tallies);
