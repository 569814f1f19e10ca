/* Memory for agents, events, people and histories. Blocks start on a cache line, so that two workers never
 * share one, and lie in huge pages. Any thread may give back what another took. All of it goes with the
 * store. */
#pragma once

#include "runtime/buffer.h"
#include "runtime/spin.h"

#include <pthread.h>
#include <stdint.h>

enum { STORE_CLASSES = 2048, SHELF_CLASSES = 16 };

typedef struct free_block free_block;

typedef struct {
    pthread_mutex_t lock;
    buffer chunks;
    char *next, *end;
    size_t mapped;
    free_block *free[STORE_CLASSES];
} store;

/* One worker's small blocks, which it takes and gives with no lock. Set `from` and zero the rest. */
typedef struct {
    store *from;
    free_block *free[SHELF_CLASSES];
    uint32_t count[SHELF_CLASSES];
} shelf;

/* `memory` is all zeros before. */
void store_init(store *memory);
void store_release(store *memory);
/* How far apart blocks of this size lie. */
size_t store_span(size_t size);
/* The bytes are unset. NULL if memory ran out, or is about to. `size` is above 0. */
void *store_take(store *memory, size_t size);
void store_give(store *memory, void *block, size_t size);
void *shelf_take(shelf *near, size_t size);
void shelf_give(shelf *near, void *block, size_t size);
