/* Blocks of one size, handed out through per-thread caches. A block keeps its place and its number until the
 * pool is freed. It starts as zeros, and while it is not in use the pool writes only to its first word. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#include "runtime/buffer.h"
#include "runtime/spin.h"

/* Blocks move between caches a batch at a time. Chunk n holds 2^n batches. */
enum { POOL_BATCH_BITS = 9, POOL_BATCH = 1 << POOL_BATCH_BITS, POOL_CHUNKS = 32 - POOL_BATCH_BITS };

typedef struct {
    size_t block_size;
    uint32_t limit;
    _Atomic uint32_t count; /* blocks made so far */
    char *chunks[POOL_CHUNKS];
    pthread_mutex_t lock;
    buffer batches; /* void *: lists of POOL_BATCH unused blocks */
} pool;

/* All zeros is an empty cache. */
typedef struct {
    void *blocks;
    void *spare; /* a whole batch, so that taking and giving at a batch's edge does not reach the pool */
    int count;
} pool_cache;

/* `limit`, the most blocks there may be, is at most 2^31. */
void pool_init(pool *blocks, size_t block_size, uint32_t limit);
void pool_free(pool *blocks);
uint32_t pool_number(pool *blocks, const void *block);
bool pool_refill(pool *blocks, pool_cache *cache);
void pool_spill(pool *blocks, pool_cache *cache);

/* NULL if no block has that number. */
static inline void *pool_block(pool *blocks, uint32_t number) {
    if (number >= atomic_load_explicit(&blocks->count, memory_order_acquire))
        return NULL;
    uint32_t place = number + POOL_BATCH;
    int top_bit = 31 - __builtin_clz(place);
    return blocks->chunks[top_bit - POOL_BATCH_BITS] + (place - (1U << top_bit)) * blocks->block_size;
}

static inline void *pool_take(pool *blocks, pool_cache *cache) {
    if (!cache->count && !pool_refill(blocks, cache))
        return NULL;
    void *block = cache->blocks;
    memcpy(&cache->blocks, block, sizeof(void *));
    prefetch_ahead(block, cache->blocks);
    cache->count--;
    return block;
}

static inline void pool_give(pool *blocks, pool_cache *cache, void *block) {
    if (cache->count == POOL_BATCH)
        pool_spill(blocks, cache);
    memcpy(block, &cache->blocks, sizeof(void *));
    cache->blocks = block;
    cache->count++;
}
