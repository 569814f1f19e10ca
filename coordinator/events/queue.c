#include "coordinator/events/queue.h"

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

bool queue_add(event_queue *queue, queue_entry entry) {
    size_t hole = queue_count(queue);
    if (!buffer_extend(&queue->entries, sizeof entry))
        return false;
    rise(BUFFER_ITEMS(queue_entry, &queue->entries), hole, &entry);
    return true;
}

/* The last entry nearly always belongs near the bottom, so the hole sinks all the way before it is filled. */
void queue_remove_first(event_queue *queue) {
    queue->entries.size -= sizeof(queue_entry);
    queue_entry *heap = BUFFER_ITEMS(queue_entry, &queue->entries);
    size_t count = queue_count(queue), hole = 0;
    queue_entry last = heap[count];
    for (size_t child = 1; child < count; child = 2 * hole + 1) {
        child += child + 1 < count && earlier(&heap[child + 1], &heap[child]);
        heap[hole] = heap[child];
        hole = child;
    }
    rise(heap, hole, &last);
}
