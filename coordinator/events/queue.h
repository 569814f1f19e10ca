/* Events, their total order, and a priority queue of them for one thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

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

typedef struct {
    queue_entry entry; /* with no event, if the link is spare */
    uint32_t next;
} queue_link;

/* A calendar queue whose present day is a binary heap. An operation usually takes constant time, and
 * logarithmic time where many events tie or crowd together. All zeros is an empty one. */
typedef struct {
    queue_entry *near; /* the heap: all that falls on or before the days opened */
    uint32_t *days;    /* each is an unsorted list of `links`, which count from 1 */
    queue_link *links;
    queue_entry *far; /* all that lies past the last day, unsorted */
    double start, days_per_unit;
    uint32_t near_count, far_count, link_count, spare_link, day_count, days_opened;
    uint32_t count, capacity;
} event_queue;

/* Only for queue_first. */
event *queue_advance(event_queue *queue);

/* NULL if there is none. */
static inline event *queue_first(event_queue *queue) {
    return queue->near_count ? queue->near->event : queue_advance(queue);
}

/* Call it after queue_first has found one. */
void queue_remove_first(event_queue *queue);
/* False if memory ran out. */
bool queue_add(event_queue *queue, queue_entry entry);
/* Gives each entry once, in no order, and then NULL. `*cursor` starts at 0. */
const queue_entry *queue_walk(const event_queue *queue, size_t *cursor);
/* Keeps the room. */
void queue_clear(event_queue *queue);
void queue_free(event_queue *queue);
