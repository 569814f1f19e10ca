/* A sum of doubles with no rounding until it is read. All zeros is 0. */
#pragma once

#include <stdint.h>

enum { EXACT_SUM_DIGITS = 68 };

typedef struct {
    int64_t digits[EXACT_SUM_DIGITS]; /* in base 2^32, from 2^-1074 up, with room for carries */
    int64_t additions;                /* since the last carry */
    int64_t not_numbers, infinities[2];
} exact_sum;

/* `sign` is 1, or -1 to take out a value that was added. */
void exact_sum_add(exact_sum *sum, double value, int sign);
void exact_sum_merge(exact_sum *into, const exact_sum *from);
/* The nearest double. */
double exact_sum_value(const exact_sum *sum);
