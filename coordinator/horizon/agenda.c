#include "coordinator/horizon/agenda.h"

static bool precedes(const queued *a, const queued *b) {
    if (a->urgency != b->urgency)
        return a->urgency < b->urgency;
    return a->when != b->when ? a->when < b->when : a->lag > b->lag;
}

static void put(queued *heap, size_t slot, queued item) {
    heap[slot] = item;
    item.one->slot = (uint32_t)slot;
}

/* Fills the hole at `slot` with `item`, moving it up or down to where it belongs. */
static void place(agenda *line, size_t slot, queued item) {
    queued *heap = BUFFER_ITEMS(queued, &line->items);
    size_t count = BUFFER_COUNT(queued, &line->items);
    for (; slot && precedes(&item, &heap[(slot - 1) / 2]); slot = (slot - 1) / 2)
        put(heap, slot, heap[(slot - 1) / 2]);
    for (size_t child; (child = 2 * slot + 1) < count; slot = child) {
        child += child + 1 < count && precedes(&heap[child + 1], &heap[child]);
        if (!precedes(&heap[child], &item))
            break;
        put(heap, slot, heap[child]);
    }
    put(heap, slot, item);
}

bool agenda_add(agenda *line, queued item) {
    if (!buffer_extend(&line->items, sizeof item))
        return false;
    place(line, BUFFER_COUNT(queued, &line->items) - 1, item);
    return true;
}

void agenda_change(agenda *line, queued item) { place(line, item.one->slot, item); }

void agenda_remove(agenda *line, const entity *one) {
    line->items.size -= sizeof(queued);
    queued last = BUFFER_ITEMS(queued, &line->items)[BUFFER_COUNT(queued, &line->items)];
    if (last.one != one)
        place(line, one->slot, last);
}
