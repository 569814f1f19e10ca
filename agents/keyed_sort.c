#include "agents/keyed_sort.h"

#include <stdbool.h>
#include <string.h>

enum { DIGIT_BITS = 11, DIGITS = 1 << DIGIT_BITS };

static void sort_by_insertion(keyed *pairs, size_t count) {
    for (size_t i = 1; i < count; i++) {
        keyed moving = pairs[i];
        size_t at = i;
        for (; at && pairs[at - 1].key > moving.key; at--)
            pairs[at] = pairs[at - 1];
        pairs[at] = moving;
    }
}

static void sort_by_digit(const keyed *from, keyed *to, size_t count, int shift, int bits) {
    size_t next[DIGITS], digits = (size_t)1 << bits, total = 0;
    memset(next, 0, digits * sizeof *next);
    for (size_t i = 0; i < count; i++)
        next[(from[i].key >> shift) & (digits - 1)]++;
    for (size_t digit = 0; digit < digits; digit++) {
        total += next[digit];
        next[digit] = total - next[digit];
    }
    for (size_t i = 0; i < count; i++)
        to[next[(from[i].key >> shift) & (digits - 1)]++] = from[i];
}

keyed *keyed_sort(keyed *pairs, keyed *spare, size_t count) {
    uint64_t varying = 0;
    bool sorted = true;
    for (size_t i = 1; i < count; i++) {
        varying |= pairs[i].key ^ pairs[0].key;
        sorted &= pairs[i - 1].key <= pairs[i].key;
    }
    if (sorted || count < 48) {
        sort_by_insertion(pairs, sorted ? 0 : count);
        return pairs;
    }
    int bits = count < DIGITS ? 8 : DIGIT_BITS;
    while (varying) {
        int shift = __builtin_ctzll(varying);
        sort_by_digit(pairs, spare, count, shift, bits);
        varying &= ~(((UINT64_C(1) << bits) - 1) << shift);
        keyed *result = spare;
        spare = pairs;
        pairs = result;
    }
    return pairs;
}
