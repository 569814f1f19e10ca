/* Reading numbers strictly, whatever the locale: the whole text is the number, or it is refused. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Decimal, correctly rounded. "nan" and "inf" are taken; 1e999 is not. */
bool number_read_real(const char *text, double *value);
/* Exact. Any decimal form of a whole number will do: 12, 012, 12.0, 1.2e1. */
bool number_read_integer(const char *text, int64_t *value);
bool number_read_unsigned(const char *text, uint64_t *value);

enum { PLAIN_NUMBER_SIZE = 128 };
/* Rewrites the forms that settings also allow (1_000, 0x1F, 5L) in `plain`, and returns it; or else `text`.
 */
const char *number_plain(const char *text, char plain[PLAIN_NUMBER_SIZE]);
/* Short text that reads back as the same value. */
void number_spell(double value, char text[PLAIN_NUMBER_SIZE]);
