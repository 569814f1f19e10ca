/* Events, their total order, and a priority queue of them for one thread. */
#pragma once

#include "runtime/buffer.h"

#include <stdint.h>

enum { MAX_EVENT_SIZE = 1 << 20, MAX_GENERATION = 1000000 };

/* Depends on the model alone, and is later than the stamp of the event's cause. */
typedef struct {
    double time;
    uint64_t order;    /* the generation, then the sender's rank: 32 bits each */
    uint64_t sequence; /* how many events the sender had sent before */
} stamp;

static inline uint32_t stamp_generation(stamp at) { return (uint32_t)(at.order >> 32); }
static inline uint32_t stamp_sender(stamp at) { return (uint32_t)at.order; }
/* Later than every event at this time. */
static inline stamp stamp_ending(double time) { return (stamp){time, UINT64_MAX, UINT64_MAX}; }

static inline bool stamp_before(const stamp *a, const stamp *b) {
    if (a->time != b->time)
        return a->time < b->time;
    return a->order != b->order ? a->order < b->order : a->sequence < b->sequence;
}

typedef enum { EVENT_MESSAGE, EVENT_ARRIVAL, EVENT_SHARE, EVENT_UNSHARE } event_kind;

/* Once sent, only the receiver's worker changes it. */
typedef struct {
    stamp at;
    struct person *subject; /* of every kind but a message */
    struct record *handled; /* while it is handled but not committed */
    uint32_t to;            /* a rank */
    uint32_t size : 24, kind : 7;
    uint32_t cancelled : 1; /* by an anti-message; it is dropped when it reaches the front */
    uint64_t data[];
} event;

/* The bits of a time that is not negative sort as the time does. */
typedef struct {
    uint64_t order, time_bits;
    event *event;
} queue_entry;

static inline queue_entry queue_entry_of(event *one) {
    queue_entry entry = {.order = one->at.order, .event = one};
    memcpy(&entry.time_bits, &one->at.time, sizeof entry.time_bits);
    return entry;
}

/* A binary heap of queue_entry. All zeros is an empty one. */
typedef struct {
    buffer entries;
} event_queue;

static inline size_t queue_count(const event_queue *queue) {
    return BUFFER_COUNT(queue_entry, &queue->entries);
}

/* The earliest is at 0; the others are in no order. */
static inline event *queue_at(const event_queue *queue, size_t index) {
    return BUFFER_ITEMS(queue_entry, &queue->entries)[index].event;
}

static inline event *queue_first(const event_queue *queue) {
    return queue->entries.size ? queue_at(queue, 0) : NULL;
}

/* False if memory ran out. */
bool queue_add(event_queue *queue, queue_entry entry);
void queue_remove_first(event_queue *queue);
