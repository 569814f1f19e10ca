/* Reading and writing declared fields. `owner` is the struct that holds the field; `index` is 0 unless it is
 * an array. Nothing here checks a field's `min` and `max`. */
#pragma once

#include <hyla/model.h>

int field_count(const hy_field fields[HY_MAX_FIELDS]);
/* Ignores case. NULL if there is none. */
const hy_field *field_named(const hy_field fields[HY_MAX_FIELDS], const char *name);
double field_real(const hy_field *field, const void *owner, size_t index);
/* Exact for every kind but HY_REAL; the bits, for a uint64_t. */
int64_t field_integer(const hy_field *field, const void *owner, size_t index);
/* False, with nothing written, if the field cannot hold the value; a float may round it. */
bool field_set_real(const hy_field *field, void *owner, size_t index, double value);
bool field_set_integer(const hy_field *field, void *owner, size_t index, int64_t value);
/* Zeroes the struct, then gives each field its initial value. */
void fields_initialise(const hy_field fields[HY_MAX_FIELDS], void *owner, size_t size);
