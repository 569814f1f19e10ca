#include "daemon/input/id_set.h"

#include "agents/schema.h"

#include <stdlib.h>

static uint64_t bit_of(hy_id id) { return UINT64_C(1) << (id % 64); }

bool id_set_add(id_set *set, hy_id id) {
    uint64_t *word = id_map_put(&set->words, id / 64);
    if (!word) {
        set->failed = true;
        return false;
    }
    bool present = *word & bit_of(id);
    *word |= bit_of(id);
    return present;
}

bool id_set_has(const id_set *set, hy_id id) {
    const uint64_t *word = id < 0 ? NULL : id_map_find(&set->words, id / 64);
    return word && (*word & bit_of(id));
}

static int by_key(const void *a, const void *b) {
    int64_t first = ((const id_entry *)a)->key, second = ((const id_entry *)b)->key;
    return (first > second) - (first < second);
}

static void add_to_ranges(buffer *ranges, hy_id id) {
    id_range *last =
        ranges->size ? &BUFFER_ITEMS(id_range, ranges)[BUFFER_COUNT(id_range, ranges) - 1] : NULL;
    if (last && last->first + last->count == id)
        last->count++;
    else
        BUFFER_PUSH(id_range, ranges, {id, 1});
}

bool id_set_ranges(const id_set *set, buffer *ranges) {
    id_entry *words = malloc((set->words.count + 1) * sizeof *words);
    if (!words)
        return false;
    size_t count = 0;
    for (size_t i = 0; i < set->words.capacity; i++)
        if (set->words.entries[i].key >= 0)
            words[count++] = set->words.entries[i];
    qsort(words, count, sizeof *words, by_key);
    for (size_t i = 0; i < count; i++)
        for (uint64_t bits = words[i].value; bits; bits &= bits - 1)
            add_to_ranges(ranges, words[i].key * 64 + __builtin_ctzll(bits));
    free(words);
    return !set->failed && !ranges->failed;
}

void id_set_free(id_set *set) {
    id_map_free(&set->words);
    *set = (id_set){0};
}
