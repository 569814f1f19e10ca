/* Lines of a text file split into cells. */
#pragma once

#include "daemon/input/numerals.h"
#include "daemon/input/text.h"

#include <csv.h>

enum { MOST_COLUMNS = 10000, MOST_LINES_ABOVE = 100, LINES_SURVEYED = 10000 };

/* In the order in which they are tried. A space stands for any run of blanks. */
#define TABLE_SEPARATORS ",;\t| "

typedef struct {
    text_file text;
    decimal_marks marks; /* with the separator */
    char **cells;        /* trimmed and unquoted; the caller may change them */
    size_t count;        /* 0 for a row of empty cells */

    struct csv_parser quoted;
    buffer pointers, contents, record;
    bool row_ended;
} table;

/* Call table_close either way. */
bool table_open(table *rows, const char *path, fault *error);
void table_close(table *rows);
/* Splits a copy of the line to see what it would give, forgiving any quotes. False only if memory ran out. */
bool table_try(table *rows, const char *line, char separator);
/* Splits the line last read, and further ones if a quoted cell runs on. */
bool table_split(table *rows, char *line);
static inline void table_drop_first(table *rows) {
    rows->cells++;
    rows->count--;
}
/* Makes the line with this number the next one read. */
void table_seek(table *rows, int64_t line);
/* A cell as numeral_plain gives it. NULL, with the error set, if it is ambiguous. */
const char *table_number(table *rows, const char *cell, bool whole, char plain[PLAIN_NUMBER_SIZE]);
/* Whether a cell is empty, or says so as R and spreadsheets do. */
bool cell_is_missing(const char *cell);
/* Whether the text starts with #, and not as the #DIV/0! or #N/A of a failed formula does. */
bool starts_comment(const char *text);
