/* Elapsed time, in nanoseconds. */
#pragma once

#include <stdint.h>
#include <time.h>

#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)

static inline int64_t clock_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

/* `duration` from now; INT64_MAX, which never comes, if that is too far off to count. */
static inline int64_t clock_after(int64_t duration) {
    if (duration == INT64_MAX)
        return INT64_MAX;
    int64_t now = clock_now();
    return duration < INT64_MAX - now ? now + duration : INT64_MAX;
}

static inline struct timespec clock_timespec(int64_t time) {
    return (struct timespec){.tv_sec = time / SECOND, .tv_nsec = time % SECOND};
}
