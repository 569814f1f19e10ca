/* A table of text, for the terminal or for a report, and numbers spelt for people to read. */
#pragma once

#include "runtime/buffer.h"

#include <stdint.h>

/* Zeros are an empty table. The first row is the heading, and sets the number of columns. */
typedef struct {
    buffer cells; /* one after another, each with its zero byte */
    size_t count, columns;
    uint64_t words; /* a bit for each of the first columns that is set to the left; the first always is */
} text_table;

void table_cell(text_table *table, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* The whole first row, from a list that ends with NULL. */
void table_headings(text_table *table, const char *const *names);
/* Fills the rest of the row with empty cells. */
void table_end_row(text_table *table);
/* Adds aligned lines. Columns that do not fit in `width` go in further blocks, each with the first column
 * and only the rows that have something there. */
void table_write_text(const text_table *table, size_t width, buffer *text);
void table_write_html(const text_table *table, buffer *page);
void table_free(text_table *table);

/* Returned by value, so that `readable(x).text` can be an argument. */
typedef struct {
    char text[96];
} phrase;

/* About four figures, or the whole number, with commas; a dash for NaN. */
phrase readable(double value);
/* "7,414 ± 52", with the margin's two figures; the mean alone if the margin is NaN. */
phrase readable_interval(double mean, double margin);
/* "12.3 M" */
phrase readable_amount(double value);
/* "41 ms" */
phrase readable_time(double seconds);
/* "1 seed", "20 seeds" */
phrase readable_count(int64_t count, const char *noun);
