#include "coordinator/events/queue.h"

#include <math.h>
#include <stdlib.h>

/* A calendar ends at the time of this place in a sorted sample of `far`: about three quarters fall in it. */
enum { SAMPLE = 15, LAST_IN_CALENDAR = 11, FIRST_CAPACITY = 64 };

/* ---- The heap ---- */

__extension__ typedef unsigned __int128 wide_key;

/* One wide comparison compiles to no branch, and leaves the events themselves out of the cache. */
static inline bool earlier(const queue_entry *a, const queue_entry *b) {
    wide_key left = (wide_key)a->time_bits << 64 | a->order, right = (wide_key)b->time_bits << 64 | b->order;
    if (__builtin_expect(left == right, 0))
        return a->event->at.sequence < b->event->at.sequence;
    return left < right;
}

static inline void rise(queue_entry *heap, size_t hole, const queue_entry *entry) {
    for (; hole && earlier(entry, &heap[(hole - 1) / 2]); hole = (hole - 1) / 2)
        heap[hole] = heap[(hole - 1) / 2];
    heap[hole] = *entry;
}

/* The last entry nearly always belongs near the bottom, so the hole sinks all the way before it is filled. */
void queue_remove_first(event_queue *queue) {
    queue->count--;
    queue_entry *heap = queue->near;
    size_t count = --queue->near_count, hole = 0;
    queue_entry last = heap[count];
    for (size_t child = 1; child < count; child = 2 * hole + 1) {
        child += child + 1 < count && earlier(&heap[child + 1], &heap[child]);
        heap[hole] = heap[child];
        hole = child;
    }
    rise(heap, hole, &last);
}

/* ---- The calendar ---- */

static inline double time_of(const queue_entry *entry) {
    double time;
    memcpy(&time, &entry->time_bits, sizeof time);
    return time;
}

/* Rounding never makes a later time fall on an earlier day, so the order of events is exact. */
static inline void file_entry(event_queue *queue, queue_entry entry) {
    double day = (time_of(&entry) - queue->start) * queue->days_per_unit;
    if (day < queue->days_opened) {
        rise(queue->near, queue->near_count++, &entry);
    } else if (day < queue->day_count) {
        uint32_t link = queue->spare_link ? queue->spare_link : ++queue->link_count;
        if (queue->spare_link)
            queue->spare_link = queue->links[link].next;
        queue->links[link] = (queue_link){entry, queue->days[(uint32_t)day]};
        queue->days[(uint32_t)day] = link;
    } else {
        queue->far[queue->far_count++] = entry;
    }
}

static double calendar_end(const queue_entry *far, size_t count) {
    double times[SAMPLE] = {0};
    size_t size = count < SAMPLE ? count : SAMPLE;
    for (size_t i = 0, place; i < size; i++) {
        double time = time_of(&far[(2 * i + 1) * count / (2 * size)]);
        for (place = i; place && times[place - 1] > time; place--)
            times[place] = times[place - 1];
        times[place] = time;
    }
    return times[size * LAST_IN_CALENDAR / SAMPLE];
}

static void begin_calendar(event_queue *queue) {
    uint32_t count = queue->far_count, days = count / 2;
    const queue_entry *first = queue->far;
    for (const queue_entry *one = first; one < queue->far + count; one++)
        first = one->time_bits < first->time_bits ? one : first;
    queue->start = time_of(first);
    double span = calendar_end(queue->far, count) - queue->start;
    queue->days_per_unit = span > 0x1p-900 ? (days + 0.5) / span : 0x1p900;
    queue->day_count = days + 1;
    queue->days_opened = queue->far_count = queue->link_count = queue->spare_link = 0;
    memset(queue->days, 0, queue->day_count * sizeof *queue->days);
    for (uint32_t i = 0; i < count; i++)
        file_entry(queue, queue->far[i]);
}

static void open_day(event_queue *queue) {
    for (uint32_t link = queue->days[queue->days_opened++], next; link; link = next) {
        queue_link *one = &queue->links[link];
        __builtin_prefetch(one->entry.event);
        rise(queue->near, queue->near_count++, &one->entry);
        next = one->next;
        *one = (queue_link){.next = queue->spare_link};
        queue->spare_link = link;
    }
    if (queue->days_opened < queue->day_count)
        __builtin_prefetch(&queue->links[queue->days[queue->days_opened]]);
}

event *queue_advance(event_queue *queue) {
    if (!queue->count)
        return NULL;
    while (!queue->near_count) {
        if (queue->days_opened == queue->day_count)
            begin_calendar(queue);
        open_day(queue);
    }
    return queue->near->event;
}

/* ---- The whole ---- */

static bool resize(void *array, size_t size) {
    void *old, *moved;
    memcpy(&old, array, sizeof old);
    if ((moved = realloc(old, size)))
        memcpy(array, &moved, sizeof moved);
    return moved != NULL;
}

/* Each part has room for every entry, so that only adding can fail. Pages never used cost nothing. */
static bool grow(event_queue *queue) {
    size_t capacity = queue->capacity ? 2 * (size_t)queue->capacity : FIRST_CAPACITY;
    bool ok = capacity <= UINT32_MAX && resize(&queue->near, capacity * sizeof *queue->near) &&
              resize(&queue->far, capacity * sizeof *queue->far) &&
              resize(&queue->links, (capacity + 1) * sizeof *queue->links) &&
              resize(&queue->days, (capacity / 2 + 1) * sizeof *queue->days);
    if (ok)
        queue->capacity = (uint32_t)capacity;
    return ok;
}

bool queue_add(event_queue *queue, queue_entry entry) {
    if (queue->count == queue->capacity && !grow(queue))
        return false;
    queue->count++;
    file_entry(queue, entry);
    return true;
}

const queue_entry *queue_walk(const event_queue *queue, size_t *cursor) {
    size_t unlinked = (size_t)queue->near_count + queue->far_count;
    while (*cursor < unlinked + queue->link_count) {
        size_t at = (*cursor)++;
        const queue_entry *entry = at < queue->near_count ? &queue->near[at]
                                   : at < unlinked        ? &queue->far[at - queue->near_count]
                                                          : &queue->links[at - unlinked + 1].entry;
        if (entry->event)
            return entry;
    }
    return NULL;
}

void queue_clear(event_queue *queue) {
    *queue = (event_queue){.near = queue->near,
                           .far = queue->far,
                           .links = queue->links,
                           .days = queue->days,
                           .capacity = queue->capacity};
}

void queue_free(event_queue *queue) {
    free(queue->near);
    free(queue->far);
    free(queue->links);
    free(queue->days);
    *queue = (event_queue){0};
}
