/* Large arrays. Huge pages spare most of the cost of first touching them, and of reading them all over. */
#pragma once

#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20 };

/* Returns `memory`, which may be NULL. It advises whole small pages, since a mapping that is advised only in
 * part falls into pieces, which realloc has to copy. */
static inline void *pages_advise(void *memory, size_t size) {
    size_t before = (uintptr_t)memory % 4096;
    if (memory && size >= HUGE_PAGE)
        madvise((char *)memory - before, size + before, MADV_HUGEPAGE);
    return memory;
}

/* Like calloc. */
static inline void *zeros_new(size_t count, size_t size) {
    return pages_advise(calloc(count, size), count * size);
}

/* Starts to load a cache line. Without the empty statement, compilers drop calls to functions that only do
 * this. */
static inline void fetch_line(const volatile void *place) {
    __builtin_prefetch((const void *)place);
    __asm__ volatile("");
}
