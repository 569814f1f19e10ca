#include "daemon/input/numerals.h"

#include "daemon/input/text.h"

#define MINUS_SIGN "\u2212"
#define APOSTROPHE "\u2019"

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static const char *past_digits(const char *text) {
    while (is_digit(*text))
        text++;
    return text;
}

/* Leaves ASCII alone, with each blank or apostrophe as a space. */
static bool narrow(const char *cell, char plain[PLAIN_NUMBER_SIZE]) {
    size_t length = 0;
    while (*cell && length < PLAIN_NUMBER_SIZE - 1) {
        size_t gap = *cell == '\'' ? 1 : strncmp(cell, APOSTROPHE, 3) == 0 ? 3 : text_blank(cell);
        bool minus = strncmp(cell, MINUS_SIGN, 3) == 0;
        plain[length++] = (char)(gap ? ' ' : minus ? '-' : *cell);
        cell += gap ? gap : minus ? 3 : 1;
    }
    plain[length] = 0;
    return !*cell;
}

/* Where the thousands grouped by `mark` end, or NULL if the digits are not grouped so. */
static const char *grouped_by(const char *digits, char mark) {
    size_t lead = past_digits(digits) - digits;
    if (lead < 1 || lead > 3 || *digits == '0' || digits[lead] != mark)
        return NULL;
    const char *at = digits + lead;
    for (; *at == mark; at += 4)
        if (!is_digit(at[1]) || !is_digit(at[2]) || !is_digit(at[3]) || is_digit(at[4]))
            return NULL;
    return at;
}

typedef enum { MARK_DECIMAL, MARK_GROUPS, MARK_UNCLEAR } mark_meaning;

/* For the one mark in a number such as 1,234. */
static mark_meaning lone_mark(const decimal_marks *marks, char mark, bool whole) {
    if (marks->point != marks->comma)
        return (mark == '.') == marks->point ? MARK_DECIMAL : MARK_GROUPS;
    if (marks->point)
        return MARK_UNCLEAR;
    if (mark == '.')
        return whole && marks->separator == ';' ? MARK_UNCLEAR : MARK_DECIMAL;
    if (whole && marks->separator == ',')
        return MARK_GROUPS;
    return !whole && marks->separator == ';' ? MARK_DECIMAL : MARK_UNCLEAR;
}

static void remove_groups(char *digits, const char *end, char mark) {
    char *to = digits;
    for (const char *at = digits; *at; at++)
        if (at >= end || *at != mark)
            *to++ = *at;
    *to = 0;
}

static const char *rewrite(decimal_marks *marks, const char *cell, bool whole,
                           char plain[PLAIN_NUMBER_SIZE]) {
    if (!narrow(cell, plain))
        return cell;
    char *digits = plain + (*plain == '-' || *plain == '+');
    char *first = digits + strspn(digits, "0123456789"), mark = *first;
    const char *end = mark && strchr("., ", mark) ? grouped_by(digits, mark) : NULL;
    bool lone = end && mark != ' ' && end == first + 4 && !*end;
    mark_meaning meaning = lone ? lone_mark(marks, mark, whole) : MARK_DECIMAL;
    if (meaning == MARK_UNCLEAR)
        return NULL;
    if (meaning == MARK_GROUPS || (end && !lone && (!*end || *end == '.' || *end == ',')))
        remove_groups(digits, end, mark);
    char *decimal = digits + strspn(digits, "0123456789"), seen = *decimal;
    if (seen == ',')
        *decimal = '.';
    if (!number_read_real(plain, &(double){0}))
        return cell;
    marks->point |= !lone && seen == '.';
    marks->comma |= !lone && seen == ',';
    return plain;
}

const char *numeral_plain(decimal_marks *marks, const char *cell, bool whole, char plain[PLAIN_NUMBER_SIZE]) {
    const char *at = past_digits(cell + (*cell == '-'));
    if (*at == '.' && marks->point && !marks->comma)
        at = past_digits(at + 1);
    return *at ? rewrite(marks, cell, whole, plain) : cell;
}
