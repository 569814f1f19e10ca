/* Models that mean nothing and use everything. Each agent folds all that it sees, in order, into a public
 * `memory`, so that the least difference between two runs spreads and shows. Link `trial_dep`. */
#pragma once

#include <hyla/model.h>
#include <string.h>

/* A changing network with no space; then the same with globals that `between` sets. */
extern const hy_model society, governed_society;
/* A grid of any kind, with cells' agents, walkers and layers. */
extern const hy_model meadow;
/* Continuous space of two or three dimensions; then two dimensions with a layer. */
extern const hy_model swarm, scented_swarm;
/* Another mix of spaces, types, phases and habits for each number. It is good until the next call. */
const hy_model *medley(uint64_t number);

static inline void remember(uint32_t *memory, double value) {
    uint64_t bits;
    value += 0.0; /* the sign of a zero is no promise */
    memcpy(&bits, &value, sizeof bits);
    *memory = (uint32_t)(((bits ^ bits >> 29) + *memory) * UINT64_C(0x9e3779b97f4a7c15) >> 32);
}

static inline void remember_id(uint32_t *memory, hy_id id) {
    remember(memory, (double)(id >> 32));
    remember(memory, (double)(uint32_t)id);
}
