/* Timers in order of time, then of arming. They link to each other, so arming one cannot fail. Thread-safe.
 */
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct worker;

typedef struct {
    /* `self` is NULL when the runtime is being freed, and the call is only for releasing `context`. */
    void (*fire)(struct worker *self, void *context);
    void *context;
} timer_action;

typedef struct timer {
    timer_action action;
    int64_t when;
    uint64_t order;                       /* 0 while not armed */
    struct timer *child, *sibling, *back; /* `back` is the earlier sibling, or else the parent */
} timer;

typedef struct {
    _Atomic int64_t earliest; /* INT64_MAX with no timer */
    pthread_mutex_t lock;
    timer *root;
    uint64_t armed;
} timers;

void timers_init(timers *all);
void timers_arm(timers *all, timer *alarm, int64_t when);
/* Does nothing to a timer that has been taken. */
void timers_cancel(timers *all, timer *alarm);
/* Disarms the earliest timer that is due at `now`, if there is one, and gives its action. */
bool timers_take(timers *all, int64_t now, timer_action *action);
