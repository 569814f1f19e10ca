#include "agents/keyed_sort.h"

#include <stdbool.h>
#include <string.h>

enum { DIGIT_BITS = 11, FEW = 24 };

static void insert_into(const keyed *from, keyed *to, size_t count) {
    for (size_t i = 0; i < count; i++) {
        keyed moving = from[i];
        size_t at = i;
        for (; at && to[at - 1].key > moving.key; at--)
            to[at] = to[at - 1];
        to[at] = moving;
    }
}

/* Deals by the highest bits that vary. The parts then fit in a cache, or are so small that one pass of
 * insertion finishes them all. */
void keyed_sort(keyed *pairs, keyed *spare, size_t count) {
    uint64_t varying = 0;
    bool sorted = true;
    for (size_t i = 1; i < count; i++) {
        varying |= pairs[i].key ^ pairs[0].key;
        sorted &= pairs[i - 1].key <= pairs[i].key;
    }
    if (sorted || count <= FEW) {
        insert_into(pairs, pairs, sorted ? 0 : count);
        return;
    }
    int top = 64 - __builtin_clzll(varying), bits = 65 - __builtin_clzll(count);
    bits = bits > DIGIT_BITS + 3 ? DIGIT_BITS - 1 : bits > DIGIT_BITS ? DIGIT_BITS : bits;
    bits = bits < top ? bits : top;
    size_t ends[1 << DIGIT_BITS], digits = (size_t)1 << bits, total = 0, largest = 0;
    memset(ends, 0, digits * sizeof *ends);
    for (size_t i = 0; i < count; i++)
        ends[pairs[i].key >> (top - bits) & (digits - 1)]++;
    for (size_t digit = 0; digit < digits; digit++) {
        largest = ends[digit] > largest ? ends[digit] : largest;
        total += ends[digit];
        ends[digit] = total - ends[digit];
    }
    for (size_t i = 0; i < count; i++)
        spare[ends[pairs[i].key >> (top - bits) & (digits - 1)]++] = pairs[i];
    for (size_t digit = 0, first = 0; digit < digits && largest > FEW; first = ends[digit++]) {
        if (ends[digit] - first > FEW)
            keyed_sort(spare + first, pairs + first, ends[digit] - first);
        insert_into(spare + first, pairs + first, ends[digit] - first);
    }
    if (largest <= FEW)
        insert_into(spare, pairs, count);
}

bool keyed_heap_add(buffer *heap, keyed added) {
    size_t at = BUFFER_COUNT(keyed, heap);
    if (!buffer_extend(heap, sizeof added))
        return false;
    keyed *pairs = BUFFER_ITEMS(keyed, heap);
    for (; at && pairs[(at - 1) / 2].key > added.key; at = (at - 1) / 2)
        pairs[at] = pairs[(at - 1) / 2];
    pairs[at] = added;
    return true;
}

keyed keyed_heap_take(buffer *heap) {
    heap->size -= sizeof(keyed);
    size_t count = BUFFER_COUNT(keyed, heap), at = 0;
    keyed *pairs = BUFFER_ITEMS(keyed, heap), first = pairs[0], last = pairs[count];
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && pairs[child + 1].key < pairs[child].key;
        if (last.key <= pairs[child].key)
            break;
        pairs[at] = pairs[child];
    }
    pairs[at] = last;
    return first;
}
