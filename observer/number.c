#include "observer/number.h"

#include "agents/field.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

__extension__ typedef unsigned __int128 wide;

static const char pairs[] = "00010203040506070809101112131415161718192021222324252627282930313233343536373839"
                            "40414243444546474849505152535455565758596061626364656667686970717273747576777879"
                            "8081828384858687888990919293949596979899";

static int count_digits(uint64_t value) {
    int count = 1;
    for (; value >= 10000; value /= 10000)
        count += 4;
    return count + (value >= 10) + (value >= 100) + (value >= 1000);
}

char *print_unsigned(char *text, uint64_t value) {
    char *end = text + count_digits(value), *at = end;
    for (; value >= 100; value /= 100)
        memcpy(at -= 2, pairs + value % 100 * 2, 2);
    if (value >= 10)
        memcpy(at - 2, pairs + value * 2, 2);
    else
        at[-1] = (char)('0' + value);
    return end;
}

char *print_signed(char *text, int64_t value) {
    if (value < 0)
        *text++ = '-';
    return print_unsigned(text, value < 0 ? -(uint64_t)value : (uint64_t)value);
}

/* Writes digits / 10^places. */
static char *print_decimal(char *text, uint64_t digits, int places) {
    int whole = count_digits(digits) - places;
    if (whole <= 0) {
        memset(text, '0', (size_t)(2 - whole));
        text[1] = '.';
        return print_unsigned(text + 2 - whole, digits);
    }
    char *end = print_unsigned(text + 1, digits);
    memmove(text, text + 1, (size_t)whole);
    text[whole] = '.';
    return end;
}

static uint64_t power_of_five(int exponent) {
    uint64_t power = 1;
    for (uint64_t factor = 5; exponent; exponent >>= 1, factor *= factor)
        power *= exponent & 1 ? factor : 1;
    return power;
}

/* For a fraction from 1e-9 up that has `bits` bits. Scales the interval that rounds to it up to 18 digits or
 * so, which is exact in 128 bits, then drops digits for as long as a number remains inside. */
static char *print_fraction(char *text, double value, int bits) {
    int exponent;
    uint64_t middle = (uint64_t)(frexp(value, &exponent) * (double)(UINT64_C(1) << bits)) * 4;
    uint64_t below = middle == UINT64_C(2) << bits ? 1 : 2;
    int places = 17 - ((exponent - 1) * 78913 >> 18), shift = bits + 2 - exponent - places;
    if (shift < 1) {
        places += shift - 1;
        shift = 1;
    }
    wide five = power_of_five(places);
    uint64_t low = (uint64_t)((middle - below) * five >> shift);
    uint64_t high = (uint64_t)(((middle + 2) * five - 1) >> shift);
    uint64_t digits = (uint64_t)(middle * five >> shift);
    bool round_up = (middle * five >> (shift - 1)) & 1;
    for (; high / 10 > low / 10; places--) {
        round_up = digits % 10 >= 5;
        digits /= 10;
        low /= 10;
        high /= 10;
    }
    digits += digits <= low || (round_up && digits < high);
    return print_decimal(text, digits, places);
}

static char *print_by_trial(char *text, double value, bool single) {
    char trial[2 * NUMBER_TEXT];
    for (int digits = single ? 6 : 15; digits <= 17; digits++) {
        snprintf(trial, sizeof trial, "%.*g", digits, value);
        double back = strtod(trial, NULL);
        if ((single ? (float)back : back) == value)
            break;
    }
    /* A program that embeds Hyla may have set a locale with another decimal point. */
    for (const char *at = trial; *at; at++)
        if (strchr("0123456789e+-", *at))
            *text++ = *at;
        else if (text[-1] != '.')
            *text++ = '.';
    return text;
}

static char *print_real(char *text, double value, bool single) {
    if (signbit(value) && !isnan(value))
        *text++ = '-';
    value = fabs(value);
    if (!isfinite(value))
        return mempcpy(text, isnan(value) ? "nan" : "inf", 3);
    if (value >= 0x1p63 || (value < 1e-9 && value != 0))
        return print_by_trial(text, value, single);
    if (value == (double)(int64_t)value)
        return print_unsigned(text, (uint64_t)(int64_t)value);
    return print_fraction(text, value, single ? 24 : 53);
}

char *print_double(char *text, double value) { return print_real(text, value, false); }
char *print_float(char *text, float value) { return print_real(text, value, true); }

char *print_field(char *text, const hy_field *field, const void *state, size_t index) {
    if (field->kind == HY_REAL) {
        double value = field_real(field, state, index);
        return field->size == sizeof(float) ? print_float(text, (float)value) : print_double(text, value);
    }
    int64_t value = field_integer(field, state, index);
    return field->kind == HY_UNSIGNED ? print_unsigned(text, (uint64_t)value) : print_signed(text, value);
}
