/* P-ABM_G: a new split before each step, such that no node's entities can affect another's in it. */
#pragma once

#include "coordinator/horizon/horizon.h"

/* Collective, with every entity at the end of the same step and no news under way. */
bool resplit(horizon *h);
