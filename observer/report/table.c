#include "observer/report/table.h"

#include "observer/report/page.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum { GAP = 3 };

void table_cell(text_table *table, const char *format, ...) {
    char text[1200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    table->count += buffer_add(&table->cells, text, strlen(text) + 1);
}

void table_end_row(text_table *table) {
    if (!table->columns)
        table->columns = table->count;
    while (!table->cells.failed && table->count % table->columns)
        table_cell(table, "%s", "");
}

void table_headings(text_table *table, const char *const *names) {
    for (; *names; names++)
        table_cell(table, "%s", *names);
    table_end_row(table);
}

void table_free(text_table *table) { buffer_free(&table->cells); }

static const char *next_cell(const char *cell) { return cell + strlen(cell) + 1; }

static bool holds_words(const text_table *table, size_t column) {
    return column == 0 || (column < 64 && table->words >> column & 1);
}

static size_t characters(const char *text) {
    size_t count = 0;
    for (; *text; text++)
        count += (*text & 0xc0) != 0x80;
    return count;
}

static void end_line(buffer *text) {
    while (text->size && text->data[text->size - 1] == ' ')
        text->size--;
    buffer_printf(text, "\n");
}

static bool is_blank(const char *row, size_t from, size_t to) {
    for (size_t column = 0; column < to; column++, row = next_cell(row))
        if (column >= from && *row)
            return false;
    return true;
}

static void write_block(const text_table *table, const size_t *widths, size_t from, size_t to, buffer *text) {
    const char *cell = table->cells.data;
    bool left_out = false;
    for (size_t i = 0; i < table->count; i++, cell = next_cell(cell)) {
        size_t column = i % table->columns;
        if (column == 0)
            left_out = from > 1 && i + to <= table->count && is_blank(cell, from, to);
        if (left_out)
            continue;
        if (column == 0 || (column >= from && column < to)) {
            int spare = (int)(widths[column] - characters(cell));
            int before = holds_words(table, column) ? 0 : spare;
            buffer_printf(text, "%*s%s%*s", before + (column ? GAP : 2), "", cell, spare - before, "");
        }
        if (column == table->columns - 1)
            end_line(text);
    }
}

void table_write_text(const text_table *table, size_t width, buffer *text) {
    size_t *widths = table->cells.failed ? NULL : calloc(table->columns, sizeof *widths);
    if (!widths) {
        text->failed = true;
        return;
    }
    const char *cell = table->cells.data;
    for (size_t i = 0; i < table->count; i++, cell = next_cell(cell))
        if (characters(cell) > widths[i % table->columns])
            widths[i % table->columns] = characters(cell);
    for (size_t from = 1, to = 1; from < table->columns; from = to) {
        size_t used = 2 + widths[0];
        while (to < table->columns && (to == from || used + GAP + widths[to] <= width))
            used += GAP + widths[to++];
        if (from > 1)
            end_line(text);
        write_block(table, widths, from, to, text);
    }
    free(widths);
}

void table_write_html(const text_table *table, buffer *page) {
    page->failed |= table->cells.failed;
    page_markup(page, "<div class=\"scroll\"><table>\n");
    const char *cell = table->cells.data;
    for (size_t i = 0; i < table->count && !page->failed; i++, cell = next_cell(cell)) {
        size_t column = i % table->columns;
        const char *tag = i < table->columns ? "th" : "td";
        buffer_printf(page, "%s<%s%s>", column ? "" : "<tr>", tag,
                      holds_words(table, column) ? " class=\"words\"" : "");
        page_text(page, cell);
        buffer_printf(page, "</%s>%s", tag, column == table->columns - 1 ? "</tr>\n" : "");
    }
    page_markup(page, "</table></div>\n");
}

static phrase with_commas(double value, int decimals) {
    char plain[48];
    snprintf(plain, sizeof plain, "%.*f", decimals, fabs(value));
    phrase spelt = {0};
    char *end = spelt.text;
    if (value < 0 && strpbrk(plain, "123456789"))
        *end++ = '-';
    size_t whole = strcspn(plain, ".");
    for (size_t i = 0; plain[i]; i++) {
        if (i && i < whole && (whole - i) % 3 == 0)
            *end++ = ',';
        *end++ = plain[i];
    }
    return spelt;
}

static int decimals_for(double value, int figures) {
    return (int)fmax(0, figures - 1 - floor(log10(fabs(value))));
}

static bool ordinary(double value) { return value == 0 || (fabs(value) >= 1e-5 && fabs(value) < 1e15); }

phrase readable(double value) {
    phrase spelt = {"–"};
    if (ordinary(value) && fabs(value) >= 1000)
        return with_commas(value, 0);
    if (!isnan(value))
        snprintf(spelt.text, sizeof spelt.text, "%.4g", value + 0.0);
    return spelt;
}

phrase readable_interval(double mean, double margin) {
    if (isnan(margin))
        return readable(mean);
    bool plain = margin > 0 && ordinary(mean) && ordinary(margin);
    int decimals = plain ? decimals_for(margin, 2) : 0;
    phrase left = plain ? with_commas(mean, decimals) : readable(mean);
    phrase right = plain ? with_commas(margin, decimals) : readable(margin), spelt;
    snprintf(spelt.text, sizeof spelt.text, "%.40s ± %.40s", left.text, right.text);
    return spelt;
}

phrase readable_amount(double value) {
    static const char *const units[] = {"", " k", " M", " G", " T"};
    if (!isfinite(value))
        return readable(NAN);
    int unit = 0;
    for (; value >= 999.5 && unit < 4; unit++)
        value /= 1000;
    phrase spelt;
    snprintf(spelt.text, sizeof spelt.text, "%.*f%s", unit ? decimals_for(value, 3) : 0, value, units[unit]);
    return spelt;
}

phrase readable_time(double seconds) {
    phrase spelt = readable(NAN);
    if (seconds < 0.9995)
        snprintf(spelt.text, sizeof spelt.text, "%.*f ms", seconds < 0.01, seconds * 1000);
    else if (seconds < 600)
        snprintf(spelt.text, sizeof spelt.text, "%.*f s", seconds < 10 ? 2 : 1, seconds);
    else if (isfinite(seconds))
        snprintf(spelt.text, sizeof spelt.text, "%.0f min", seconds / 60);
    return spelt;
}

phrase readable_count(int64_t count, const char *noun) {
    phrase spelt;
    snprintf(spelt.text, sizeof spelt.text, "%.30s %.60s%s", with_commas((double)count, 0).text, noun,
             count == 1 ? "" : "s");
    return spelt;
}
