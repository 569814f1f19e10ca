#include "coordinator/events/store.h"

#include "runtime/memory_limit.h"

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

enum { FIRST_CHUNK = 1 << 18, LARGEST_CHUNK = 1 << 26, SHELF_REFILL = 64, SHELF_LIMIT = 8192 };

struct free_block {
    free_block *next;
};

typedef struct {
    char *start;
    size_t size;
} chunk;

/* Sizes go up by a cache line to 4 KB, then by at most 1/32. */
static unsigned coarseness(size_t lines) { return lines < 64 ? 0 : 58 - (unsigned)__builtin_clzll(lines); }

static size_t class_of(size_t size) {
    size_t lines = (size - 1) / CACHE_LINE;
    return (size_t)32 * coarseness(lines) + (lines >> coarseness(lines));
}

size_t store_span(size_t size) {
    size_t lines = (size - 1) / CACHE_LINE;
    return (((lines >> coarseness(lines)) + 1) << coarseness(lines)) * CACHE_LINE;
}

static void push(free_block **list, void *block, size_t size) {
    free_block *freed = block;
    freed->next = *list;
    *list = freed;
    ASAN_POISON_MEMORY_REGION(freed + 1, store_span(size) - sizeof *freed);
}

static void *pop(free_block **list, size_t size) {
    free_block *block = *list;
    *list = block->next;
    ASAN_UNPOISON_MEMORY_REGION(block, size);
    return block;
}

void store_init(store *memory) { pthread_mutex_init(&memory->lock, NULL); }

void store_release(store *memory) {
    for (size_t i = 0; i < BUFFER_COUNT(chunk, &memory->chunks); i++) {
        chunk old = BUFFER_ITEMS(chunk, &memory->chunks)[i];
        ASAN_UNPOISON_MEMORY_REGION(old.start, old.size);
        munmap(old.start, old.size);
    }
    buffer_free(&memory->chunks);
    pthread_mutex_destroy(&memory->lock);
}

static bool grow(store *memory, size_t least) {
    size_t size = FIRST_CHUNK;
    while (size < least || (size < memory->mapped && size < LARGEST_CHUNK))
        size *= 2;
    if (size >= LARGEST_CHUNK && !memory_can_grow((double)(least > LARGEST_CHUNK ? least : LARGEST_CHUNK)))
        return false;
    char *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return false;
    if (!BUFFER_PUSH(chunk, &memory->chunks, {start, size})) {
        munmap(start, size);
        return false;
    }
    madvise(start, size, MADV_HUGEPAGE);
    memory->next = start;
    memory->end = start + size;
    memory->mapped += size;
    return true;
}

static void *take_locked(store *memory, size_t size) {
    if (memory->free[class_of(size)])
        return pop(&memory->free[class_of(size)], size);
    size_t span = store_span(size);
    if (span > (size_t)(memory->end - memory->next) && !grow(memory, span))
        return NULL;
    memory->next += span;
    return memory->next - span;
}

void *store_take(store *memory, size_t size) {
    pthread_mutex_lock(&memory->lock);
    void *block = take_locked(memory, size);
    pthread_mutex_unlock(&memory->lock);
    return block;
}

void store_give(store *memory, void *block, size_t size) {
    pthread_mutex_lock(&memory->lock);
    push(&memory->free[class_of(size)], block, size);
    pthread_mutex_unlock(&memory->lock);
}

static void refill(shelf *near, size_t class, size_t size) {
    pthread_mutex_lock(&near->from->lock);
    for (void *block; near->count[class] < SHELF_REFILL && (block = take_locked(near->from, size));
         near->count[class]++)
        push(&near->free[class], block, size);
    pthread_mutex_unlock(&near->from->lock);
}

/* Without this, a worker that receives more than it sends would hoard without end. */
static void spill(shelf *near, size_t class, size_t size) {
    pthread_mutex_lock(&near->from->lock);
    for (; near->count[class] > SHELF_LIMIT / 2; near->count[class]--)
        push(&near->from->free[class], pop(&near->free[class], size), size);
    pthread_mutex_unlock(&near->from->lock);
}

void *shelf_take(shelf *near, size_t size) {
    size_t class = (size - 1) / CACHE_LINE;
    if (class >= SHELF_CLASSES)
        return store_take(near->from, size);
    if (!near->free[class])
        refill(near, class, size);
    if (!near->free[class])
        return NULL;
    near->count[class]--;
    __builtin_prefetch(near->free[class]->next, 1);
    return pop(&near->free[class], size);
}

void shelf_give(shelf *near, void *block, size_t size) {
    size_t class = (size - 1) / CACHE_LINE;
    if (class >= SHELF_CLASSES) {
        store_give(near->from, block, size);
        return;
    }
    push(&near->free[class], block, size);
    if (++near->count[class] > SHELF_LIMIT)
        spill(near, class, size);
}
