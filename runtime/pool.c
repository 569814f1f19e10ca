#include "runtime/pool.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "runtime/pages.h"
#include "runtime/spin.h"

void pool_init(pool *blocks, size_t block_size, uint32_t limit) {
    *blocks = (pool){.block_size = block_size, .limit = limit, .lock = PTHREAD_MUTEX_INITIALIZER};
}

static size_t chunk_size(const pool *blocks, int chunk) { return blocks->block_size * POOL_BATCH << chunk; }

static int chunk_of(uint32_t number) { return 31 - __builtin_clz(number + POOL_BATCH) - POOL_BATCH_BITS; }

void pool_free(pool *blocks) {
    for (int chunk = 0; chunk < POOL_CHUNKS; chunk++)
        free(blocks->chunks[chunk]);
    buffer_free(&blocks->batches);
    pthread_mutex_destroy(&blocks->lock);
}

uint32_t pool_number(pool *blocks, const void *block) {
    int chunk = chunk_of(atomic_load_explicit(&blocks->count, memory_order_acquire) - 1);
    while ((uintptr_t)block - (uintptr_t)blocks->chunks[chunk] >= chunk_size(blocks, chunk))
        chunk--;
    size_t offset = (size_t)((const char *)block - blocks->chunks[chunk]);
    return ((uint32_t)POOL_BATCH << chunk) - POOL_BATCH + (uint32_t)(offset / blocks->block_size);
}

/* Page faults cost more than all else in a growing pool, so large chunks ask for huge pages. */
static char *new_chunk(size_t size) {
    void *chunk;
    if (posix_memalign(&chunk, size >= HUGE_PAGE ? HUGE_PAGE : CACHE_LINE, size))
        return NULL;
    if (size >= HUGE_PAGE)
        madvise(chunk, size, MADV_HUGEPAGE);
    return chunk;
}

static void *new_batch(pool *blocks) {
    uint32_t first = atomic_load_explicit(&blocks->count, memory_order_relaxed);
    int chunk = chunk_of(first);
    if (first >= blocks->limit)
        return NULL;
    if (!blocks->chunks[chunk] && !(blocks->chunks[chunk] = new_chunk(chunk_size(blocks, chunk))))
        return NULL;
    size_t size = blocks->block_size;
    char *batch = blocks->chunks[chunk] + (first + POOL_BATCH - ((uint32_t)POOL_BATCH << chunk)) * size;
    memset(batch, 0, POOL_BATCH * size);
    for (char *next = batch + size; next < batch + POOL_BATCH * size; next += size)
        memcpy(next - size, &next, sizeof next);
    /* Release: whoever sees the count may read these blocks. */
    atomic_store_explicit(&blocks->count, first + POOL_BATCH, memory_order_release);
    return batch;
}

static void *take_batch(pool *blocks) {
    void *batch;
    pthread_mutex_lock(&blocks->lock);
    if (blocks->batches.size) {
        blocks->batches.size -= sizeof batch;
        memcpy(&batch, blocks->batches.data + blocks->batches.size, sizeof batch);
    } else {
        batch = new_batch(blocks);
    }
    pthread_mutex_unlock(&blocks->lock);
    return batch;
}

bool pool_refill(pool *blocks, pool_cache *cache) {
    void *batch = cache->spare ? cache->spare : take_batch(blocks);
    *cache = (pool_cache){.blocks = batch, .count = batch ? POOL_BATCH : 0};
    return batch != NULL;
}

void pool_spill(pool *blocks, pool_cache *cache) {
    if (cache->spare) {
        /* If memory has run out, the batch lies unused until the pool is freed. */
        pthread_mutex_lock(&blocks->lock);
        buffer_add(&blocks->batches, &cache->spare, sizeof cache->spare);
        pthread_mutex_unlock(&blocks->lock);
    }
    *cache = (pool_cache){.spare = cache->blocks};
}
