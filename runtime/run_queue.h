/* Actors that are ready to run, first in, first out. All zeros is an empty queue. Thread-safe. */
#pragma once

#include "runtime/slot.h"

typedef struct {
    atomic_bool lock;
    _Atomic uint32_t length; /* changed under the lock, and read without it as a hint */
    hy_actor *first, *last;
} run_queue;

static inline uint32_t run_queue_length(run_queue *queue) {
    return atomic_load_explicit(&queue->length, memory_order_relaxed);
}

/* Appends `count` linked actors. */
static inline void run_queue_add(run_queue *queue, hy_actor *first, hy_actor *last, uint32_t count) {
    last->next = NULL;
    spin_lock(&queue->lock);
    *(queue->first ? &queue->last->next : &queue->first) = first;
    queue->last = last;
    atomic_store_explicit(&queue->length, run_queue_length(queue) + count, memory_order_relaxed);
    spin_unlock(&queue->lock);
}

static inline hy_actor *run_queue_take(run_queue *queue) {
    if (!run_queue_length(queue))
        return NULL;
    spin_lock(&queue->lock);
    hy_actor *actor = queue->first;
    if (actor) {
        queue->first = actor->next;
        atomic_store_explicit(&queue->length, run_queue_length(queue) - 1, memory_order_relaxed);
    }
    if (queue->first) {
        __builtin_prefetch(queue->first->next);
        __builtin_prefetch(queue->first->queue);
        __builtin_prefetch(mailbox_newest(mailbox_peek(&queue->first->inbox)));
    }
    spin_unlock(&queue->lock);
    return actor;
}

/* Moves up to `most` actors, in order, from the front of one queue to the back of another. */
static inline void run_queue_move(run_queue *from, run_queue *to, uint32_t most) {
    spin_lock(&from->lock);
    hy_actor *first = from->first, *last = NULL;
    uint32_t count = 0;
    for (; count < most && from->first; count++) {
        last = from->first;
        from->first = last->next;
    }
    atomic_store_explicit(&from->length, run_queue_length(from) - count, memory_order_relaxed);
    spin_unlock(&from->lock);
    if (last)
        run_queue_add(to, first, last, count);
}

/* Takes the lock, so that any actor it misses was added after all that the caller did before. */
static inline bool run_queue_empty(run_queue *queue) {
    spin_lock(&queue->lock);
    bool empty = !queue->first;
    spin_unlock(&queue->lock);
    return empty;
}
