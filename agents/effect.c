#include "agents/effect.h"

#include "agents/keyed_sort.h"
#include "runtime/pages.h"

#include <stdlib.h>

static int family_of(const effect *one) {
    int kind = one->kind == EFFECT_UNLINK       ? EFFECT_LINK
               : one->kind == EFFECT_CLAIM_MOVE ? EFFECT_CLAIM_ROOM
                                                : one->kind;
    return kind << 8 | one->detail;
}

bool effect_same_contest(const effect *a, const effect *b) {
    return a->target == b->target && family_of(a) == family_of(b);
}

#define COMPARE(a, b)                                                                                        \
    if ((a) != (b))                                                                                          \
    return (a) < (b) ? -1 : 1

int effect_compare(const effect *a, const effect *b) {
    COMPARE(effect_on_cell(a), effect_on_cell(b));
    COMPARE(a->target, b->target);
    COMPARE(family_of(a), family_of(b));
    COMPARE(a->ticket, b->ticket);
    COMPARE(a->from, b->from);
    COMPARE(a->sequence, b->sequence);
    return 0;
}

static int compare_pointed(const void *a, const void *b) {
    return effect_compare(*(effect *const *)a, *(effect *const *)b);
}

static void sort_few(effect **list, size_t count) {
    if (count > 16) {
        qsort(list, count, sizeof(effect *), compare_pointed);
        return;
    }
    for (size_t i = 1; i < count; i++) {
        effect *moving = list[i];
        size_t at = i;
        for (; at && effect_compare(list[at - 1], moving) > 0; at--)
            list[at] = list[at - 1];
        list[at] = moving;
    }
}

bool effects_sort(effect **list, size_t count) {
    if (count <= 16) {
        sort_few(list, count);
        return true;
    }
    keyed *pairs = pages_advise(malloc(2 * count * sizeof *pairs), 2 * count * sizeof *pairs);
    if (!pairs)
        return false;
    for (size_t i = 0; i < count; i++)
        pairs[i] =
            (keyed){(uint64_t)effect_on_cell(list[i]) << 63 | (uint64_t)list[i]->target, {.item = list[i]}};
    keyed_sort(pairs, pairs + count, count);
    for (size_t first = 0, i = 0; i < count; i++) {
        list[i] = pairs[i].item;
        for (size_t ahead = i + 16; i % 16 == 0 && ahead < i + 32 && ahead < count; ahead++)
            fetch_line(pairs[ahead].item);
        if (i + 1 == count || pairs[i + 1].key != pairs[i].key) {
            sort_few(list + first, i + 1 - first);
            first = i + 1;
        }
    }
    free(pairs);
    return true;
}

bool inbox_add(buffer *inbox, const effect *message) {
    letter *added = buffer_extend(inbox, sizeof *added + round_to_8(message->size));
    if (!added)
        return false;
    *added = (letter){message->from, message->size};
    memcpy(added + 1, effect_payload(message), round_to_8(message->size));
    return true;
}
