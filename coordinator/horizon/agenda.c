#include "coordinator/horizon/agenda.h"

static bool precedes(const precedence *a, const precedence *b) {
    if (a->urgency != b->urgency)
        return a->urgency < b->urgency;
    return a->when != b->when ? a->when < b->when : a->lag > b->lag;
}

static tier **recent_for(agenda *line, const precedence *place) {
    uint32_t urgency;
    memcpy(&urgency, &place->urgency, sizeof urgency);
    uint64_t bits = (uint64_t)place->when + ((uint64_t)place->lag << 20) + ((uint64_t)urgency << 32);
    return &line->recent[(bits * UINT64_C(0x9e3779b97f4a7c15) >> 32) * RECENT_TIERS >> 32];
}

static void sink(agenda *line, size_t slot) {
    tier **heap = BUFFER_ITEMS(tier *, &line->heap), *moving = heap[slot];
    size_t count = BUFFER_COUNT(tier *, &line->heap);
    for (size_t child; (child = 2 * slot + 1) < count; slot = child) {
        child += child + 1 < count && precedes(&heap[child + 1]->place, &heap[child]->place);
        if (!precedes(&heap[child]->place, &moving->place))
            break;
        heap[slot] = heap[child];
    }
    heap[slot] = moving;
}

static void drop(agenda *line, tier *empty) {
    tier **recent = recent_for(line, &empty->place);
    if (*recent == empty)
        *recent = NULL;
    shelf_give(line->memory, empty, sizeof *empty);
}

static void tidy(agenda *line) {
    tier **heap = BUFFER_ITEMS(tier *, &line->heap);
    size_t kept = 0;
    for (size_t i = 0, count = BUFFER_COUNT(tier *, &line->heap); i < count; i++)
        if (heap[i]->first)
            heap[kept++] = heap[i];
        else
            drop(line, heap[i]);
    line->heap.size = kept * sizeof(tier *);
    line->tidied = kept;
    for (size_t slot = kept / 2; slot--;)
        sink(line, slot);
}

static tier *open_tier(agenda *line, precedence place) {
    if (BUFFER_COUNT(tier *, &line->heap) > 2 * line->tidied + RECENT_TIERS)
        tidy(line);
    size_t slot = BUFFER_COUNT(tier *, &line->heap);
    tier *fresh = shelf_take(line->memory, sizeof *fresh);
    if (!fresh || !buffer_extend(&line->heap, sizeof(tier *)))
        return NULL;
    *fresh = (tier){.place = place};
    tier **heap = BUFFER_ITEMS(tier *, &line->heap);
    for (; slot && precedes(&place, &heap[(slot - 1) / 2]->place); slot = (slot - 1) / 2)
        heap[slot] = heap[(slot - 1) / 2];
    return heap[slot] = fresh;
}

bool agenda_add(agenda *line, precedence place, entity *one) {
    tier **recent = recent_for(line, &place);
    if (!*recent || precedes(&place, &(*recent)->place) || precedes(&(*recent)->place, &place))
        *recent = open_tier(line, place);
    if (*recent)
        entity_list(one, &(*recent)->first);
    return *recent != NULL;
}

const tier *agenda_first(agenda *line) {
    tier **heap = BUFFER_ITEMS(tier *, &line->heap);
    while (line->heap.size && !heap[0]->first) {
        drop(line, heap[0]);
        line->heap.size -= sizeof(tier *);
        heap[0] = heap[BUFFER_COUNT(tier *, &line->heap)];
        sink(line, 0);
    }
    return line->heap.size ? heap[0] : NULL;
}
