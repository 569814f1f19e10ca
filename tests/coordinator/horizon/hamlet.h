/* A family of models on a grid, one for each seed, with what a thicket lacks: agents that are cells, agents
 * with no place, exclusive cells, layers with rules, globals, and ids that are kept past a death. */
#pragma once

#include <hyla/model.h>

/* One at a time: the model is good until the next call. */
const hy_model *hamlet(uint64_t seed);
