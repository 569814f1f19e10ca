/* Waits too short to be worth a system call. */
#pragma once

#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "runtime/clock.h"

enum { CACHE_LINE = 64 };

static inline void spin_once(void) {
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

/* Pooled blocks mostly lie in runs, so a list of them tends to go on in steps like the last. */
static inline void prefetch_ahead(const void *earlier, const void *later) {
    uintptr_t guess = (uintptr_t)later + 24 * ((uintptr_t)later - (uintptr_t)earlier);
#if defined(__x86_64__)
    /* Without -mprfchw the builtin fetches a line only for reading, and another core still has to give it up.
     */
    __asm__ volatile("prefetchw (%0)" : : "r"(guess));
#else
    __builtin_prefetch((const void *)guess, 1);
#endif
}

static inline void spin_for(int64_t duration) {
    for (int64_t end = clock_now() + duration; clock_now() < end;)
        spin_once();
}

static inline void spin_lock(atomic_bool *lock) {
    while (atomic_exchange_explicit(lock, true, memory_order_acquire))
        for (int tries = 0; atomic_load_explicit(lock, memory_order_relaxed); tries++)
            if (tries < 1000)
                spin_once();
            else
                sched_yield(); /* the holder has probably lost its core */
}

static inline void spin_unlock(atomic_bool *lock) {
    atomic_store_explicit(lock, false, memory_order_release);
}
