/* A stable radix sort on 64-bit keys, several times faster than qsort. */
#pragma once

#include "runtime/buffer.h"

#include <stdint.h>

typedef struct {
    uint64_t key;
    union {
        uint64_t value;
        void *item;
    };
} keyed;

/* `spare` has room for as many again. */
void keyed_sort(keyed *pairs, keyed *spare, size_t count);

/* A heap of pairs in a buffer, with the lowest key first. */
bool keyed_heap_add(buffer *heap, keyed added);
keyed keyed_heap_take(buffer *heap);
