/* Numbers as text, quickly. Each function writes at most NUMBER_TEXT bytes, adds no zero byte, and returns
 * the end. */
#pragma once

#include <hyla/model.h>

enum { NUMBER_TEXT = 32 };

char *print_unsigned(char *text, uint64_t value);
char *print_signed(char *text, int64_t value);
/* Few digits that read back as the same value: "0.1", "3", "1e+300", "nan", "-inf". No locale changes them.
 */
char *print_double(char *text, double value);
char *print_float(char *text, float value);
/* One element of a field. */
char *print_field(char *text, const hy_field *field, const void *state, size_t index);
