#include "coordinator/horizon/entity.h"

#include <stdlib.h>

static size_t entity_size(int kind, size_t stride) {
    return sizeof(entity) + (kind == KIND_PATCH ? 1 : 2) * stride;
}

entity *entity_new(shelf *memory, int kind, hy_id id, size_t stride) {
    entity *one = shelf_take(memory, entity_size(kind, stride));
    if (one) {
        memset(one, 0, entity_size(kind, stride));
        one->kind = (uint8_t)kind;
        one->id = id;
        one->died = NEVER;
    }
    return one;
}

baggage *entity_bag(entity *one) {
    if (!one->bag)
        one->bag = calloc(1, sizeof *one->bag);
    return one->bag;
}

void entity_disown(entity *one) {
    baggage *bag = one->bag;
    if (!bag)
        return;
    buffer *private[] = {&bag->links,    &bag->watches, &bag->inbox,
                         &bag->arrivals, &bag->parked,  &bag->snapshots};
    for (size_t i = 0; i < sizeof private / sizeof *private; i++)
        buffer_free(private[i]);
}

void entity_free(shelf *memory, entity *one, size_t stride) {
    entity_disown(one);
    if (one->bag)
        buffer_free(&one->bag->history);
    free(one->bag);
    shelf_give(memory, one, entity_size(one->kind, stride));
}

int64_t entity_letters(const entity *one) {
    int64_t letters = 0;
    for (size_t at = 0; one->bag && at < one->bag->inbox.size; letters++)
        at += letter_span((const void *)(one->bag->inbox.data + at));
    return letters;
}

/* The last state in the history that began by `when`, or else the first. */
static const moment *version_at(const buffer *history, size_t stride, moment when) {
    const moment *first = BUFFER_ITEMS(moment, history);
    size_t span = 1 + stride / sizeof(moment);
    for (size_t count = history->size / (span * sizeof(moment)); count > 1; count -= count / 2)
        if (first[count / 2 * span] <= when)
            first += count / 2 * span;
    return first;
}

const void *entity_shown_earlier(const entity *one, size_t stride, moment when) {
    return version_at(&one->bag->history, stride, when) + 1;
}

bool entity_show(entity *one, size_t stride, const void *shown, moment from) {
    if (from > one->since) {
        char *kept = entity_bag(one) ? buffer_extend(&one->bag->history, sizeof(moment) + stride) : NULL;
        if (!kept)
            return false;
        memcpy(kept, &one->since, sizeof(moment));
        memcpy(kept + sizeof(moment), one->bytes, stride);
    }
    memcpy(one->bytes, shown, stride);
    one->since = from;
    return true;
}

size_t entity_forget(entity *one, size_t stride, moment floor) {
    if (!one->bag || !one->bag->history.size)
        return 0;
    buffer *history = &one->bag->history;
    const char *end = history->data + history->size;
    const char *first = one->since <= floor ? end : (const char *)version_at(history, stride, floor);
    history->size = (size_t)(end - first);
    memmove(history->data, first, history->size);
    return history->size;
}
