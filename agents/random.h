/* Counter-based random numbers: a function of a key and a counter, with no state. */
#pragma once

#include <Random123/threefry.h>
#include <stdint.h>

/* Keys that are no agent's: ids are never negative. */
#define DRAWS_OF_WORLD (UINT64_C(8) << 60)
#define DRAWS_OF_ORDER (UINT64_C(9) << 60)
#define DRAWS_OF_LINKS (UINT64_C(10) << 60)
#define DRAWS_OF_CELLS (UINT64_C(11) << 60) /* with the layer from bit 48, and the cell */

typedef struct {
    uint64_t first, second;
} random_pair;

static inline random_pair random_at(uint64_t seed, uint64_t who, uint64_t when, uint64_t draw) {
    threefry2x64_ctr_t counter = {{when, draw}};
    threefry2x64_key_t key = {{seed, who}};
    threefry2x64_ctr_t bits = threefry2x64(counter, key);
    return (random_pair){bits.v[0], bits.v[1]};
}

static inline double random_unit(uint64_t bits) { return (double)(bits >> 11) * 0x1p-53; }

/* The bias is below count / 2^64. */
static inline uint64_t random_below(uint64_t bits, uint64_t count) {
    return (uint64_t)(__extension__((unsigned __int128)bits * count) >> 64);
}

/* A cheap one-to-one scramble, for tables and lotteries. */
static inline uint64_t scramble(uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}
