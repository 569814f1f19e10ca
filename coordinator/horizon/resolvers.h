/* What else must be updated so that the policy's choice can be. */
#pragma once

#include "coordinator/horizon/horizon.h"

/* Moves at least one of the node's ready entities on, or parks one. */
void resolve(horizon *h, entity *chosen);
