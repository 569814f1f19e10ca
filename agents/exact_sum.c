#include "agents/exact_sum.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#define DIGIT_MASK INT64_C(0xffffffff)

/* Leaves every digit but the last, which has the sign, from 0 to 2^32 - 1. */
static void carry(exact_sum *sum) {
    for (int i = 0; i < EXACT_SUM_DIGITS - 1; i++) {
        sum->digits[i + 1] += sum->digits[i] >> 32;
        sum->digits[i] &= DIGIT_MASK;
    }
    sum->additions = 0;
}

void exact_sum_add(exact_sum *sum, double value, int sign) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    unsigned exponent = (bits >> 52) & 0x7ff;
    uint64_t mantissa = bits & ((UINT64_C(1) << 52) - 1);
    if (exponent == 0x7ff) {
        *(mantissa ? &sum->not_numbers : &sum->infinities[bits >> 63]) += sign;
        return;
    }
    if (exponent) {
        mantissa |= UINT64_C(1) << 52;
        exponent--;
    }
    int64_t *digit = &sum->digits[exponent / 32], direction = bits >> 63 ? -sign : sign;
    uint64_t upper = mantissa >> (32 - exponent % 32);
    digit[0] += direction * (int64_t)((mantissa << exponent % 32) & DIGIT_MASK);
    digit[1] += direction * (int64_t)(upper & DIGIT_MASK);
    digit[2] += direction * (int64_t)(upper >> 32);
    if (++sum->additions >= 1 << 29)
        carry(sum);
}

void exact_sum_merge(exact_sum *into, const exact_sum *from) {
    for (int i = 0; i < EXACT_SUM_DIGITS; i++)
        into->digits[i] += from->digits[i];
    into->not_numbers += from->not_numbers;
    into->infinities[0] += from->infinities[0];
    into->infinities[1] += from->infinities[1];
    into->additions += from->additions + 1;
    if (into->additions >= 1 << 29)
        carry(into);
}

static double magnitude(const exact_sum *sum) {
    int top = EXACT_SUM_DIGITS - 1;
    while (top > 2 && !sum->digits[top])
        top--;
    __extension__ unsigned __int128 leading = 0;
    for (int i = top; i > top - 3; i--)
        leading = leading << 32 | (uint64_t)sum->digits[i];
    /* The lowest bit lies far below the rounding place, and stands for everything under it. */
    for (int i = top - 3; i >= 0; i--)
        leading |= sum->digits[i] != 0;
    return ldexp((double)leading, 32 * (top - 2) - 1074);
}

double exact_sum_value(const exact_sum *sum) {
    if (sum->not_numbers || (sum->infinities[0] && sum->infinities[1]))
        return NAN;
    if (sum->infinities[0] || sum->infinities[1])
        return sum->infinities[0] ? INFINITY : -INFINITY;
    exact_sum copy = *sum;
    carry(&copy);
    bool negative = copy.digits[EXACT_SUM_DIGITS - 1] < 0;
    if (!negative)
        return magnitude(&copy);
    for (int i = 0; i < EXACT_SUM_DIGITS; i++)
        copy.digits[i] = -copy.digits[i];
    carry(&copy);
    return -magnitude(&copy);
}
