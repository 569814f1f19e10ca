/* A stable radix sort on 64-bit keys, several times faster than qsort. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t key;
    union {
        uint64_t value;
        void *item;
    };
} keyed;

/* `spare` has room for as many again. Returns whichever of the two ends up holding the result. */
keyed *keyed_sort(keyed *pairs, keyed *spare, size_t count);
