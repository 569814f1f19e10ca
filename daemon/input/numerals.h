/* Numbers as spreadsheets write them around the world: 0,5 and 1.234,5 and 1,234.5 and 1 234. */
#pragma once

#include "daemon/input/number.h"

/* What a file's numbers have shown so far. 1,234 and 1.234 could be either kind; others settle the matter. */
typedef struct {
    char separator;    /* of the file's cells */
    bool point, comma; /* has been seen as the decimal mark */
} decimal_marks;

/* Returns the cell with a decimal point and no grouping, in `plain` if it had to change, and learns from it.
 * What is no number comes back as it is. NULL if it is ambiguous. `whole` says that a whole number is
 * expected. */
const char *numeral_plain(decimal_marks *marks, const char *cell, bool whole, char plain[PLAIN_NUMBER_SIZE]);
