#include "daemon/input/number.h"

#include "daemon/input/spelling.h"
#include "observer/number.h"

#include <errno.h>
#include <inttypes.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* digits * 10^exponent */
typedef struct {
    uint64_t digits;
    int64_t exponent;
    bool negative, rounded;
} decimal;

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static void add_digit(decimal *number, unsigned digit, bool *full) {
    uint64_t longer;
    if (*full || __builtin_mul_overflow(number->digits, 10, &longer) ||
        __builtin_add_overflow(longer, digit, &longer)) {
        *full = true;
        number->exponent++;
        number->rounded |= digit != 0;
    } else {
        number->digits = longer;
    }
}

static bool read_exponent(const char *text, decimal *number) {
    bool negative = *text == '-';
    text += *text == '-' || *text == '+';
    if (!is_digit(*text))
        return false;
    int64_t exponent = 0;
    for (; is_digit(*text); text++)
        if (exponent < INT32_MAX)
            exponent = exponent * 10 + (*text - '0');
    number->exponent += negative ? -exponent : exponent;
    return !*text;
}

static bool read_decimal(const char *text, decimal *number) {
    *number = (decimal){.negative = *text == '-'};
    text += *text == '-' || *text == '+';
    bool any = false, full = false;
    for (; is_digit(*text); text++, any = true)
        add_digit(number, *text - '0', &full);
    if (*text == '.')
        for (text++; is_digit(*text); text++, any = true, number->exponent--)
            add_digit(number, *text - '0', &full);
    if (*text == 'e' || *text == 'E')
        return any && read_exponent(text + 1, number);
    return any && !*text;
}

static bool read_word(const char *text, double *value) {
    int place = choices_find("nan|inf|infinity", text + (*text == '-' || *text == '+'));
    *value = place == 0 ? NAN : *text == '-' ? -INFINITY : INFINITY;
    return place >= 0;
}

static bool read_slowly(const char *text, double *value) {
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return false;
    *value = strtod_l(text, NULL, plain);
    freelocale(plain);
    return isfinite(*value);
}

bool number_read_real(const char *text, double *value) {
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    decimal number;
    if (!read_decimal(text, &number))
        return read_word(text, value);
    if (number.digits > UINT64_C(1) << 53 || llabs(number.exponent) > 22)
        return read_slowly(text, value);
    /* Both operands are exact, so one operation rounds correctly. */
    double digits = (double)number.digits, power = powers[llabs(number.exponent)];
    double size = number.exponent < 0 ? digits / power : digits * power;
    *value = number.negative ? -size : size;
    return true;
}

static bool read_whole(const char *text, decimal *number) {
    if (!read_decimal(text, number) || number->rounded)
        return false;
    for (; number->digits && number->exponent < 0; number->exponent++, number->digits /= 10)
        if (number->digits % 10)
            return false;
    for (; number->digits && number->exponent > 0; number->exponent--)
        if (__builtin_mul_overflow(number->digits, 10, &number->digits))
            return false;
    return true;
}

bool number_read_integer(const char *text, int64_t *value) {
    decimal number;
    if (!read_whole(text, &number) || number.digits > (uint64_t)INT64_MAX + number.negative)
        return false;
    *value = (int64_t)(number.negative ? 0 - number.digits : number.digits);
    return true;
}

bool number_read_unsigned(const char *text, uint64_t *value) {
    decimal number;
    if (!read_whole(text, &number) || (number.negative && number.digits))
        return false;
    *value = number.digits;
    return true;
}

static void rewrite_hexadecimal(char plain[PLAIN_NUMBER_SIZE]) {
    if (plain[0] != '0' || (plain[1] != 'x' && plain[1] != 'X'))
        return;
    char *end;
    errno = 0;
    uint64_t value = strtoull(plain, &end, 16);
    if (!*end && !errno)
        snprintf(plain, PLAIN_NUMBER_SIZE, "%" PRIu64, value);
}

const char *number_plain(const char *text, char plain[PLAIN_NUMBER_SIZE]) {
    if (strlen(text) >= PLAIN_NUMBER_SIZE || !is_digit(text[*text == '-' || *text == '+']))
        return text;
    size_t length = 0;
    for (const char *at = text; *at; at++)
        if (*at != '_' || !is_digit(at[-1]) || !is_digit(at[1]))
            plain[length++] = *at;
    for (int i = 0; i < 2 && plain[length - 1] == 'L'; i++)
        length--;
    plain[length] = 0;
    rewrite_hexadecimal(plain);
    return plain;
}

void number_spell(double value, char text[PLAIN_NUMBER_SIZE]) { *print_double(text, value) = 0; }
