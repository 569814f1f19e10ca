#include "daemon/input/table.h"

#include "daemon/input/spelling.h"

bool table_open(table *rows, const char *path, fault *error) {
    *rows = (table){0};
    csv_init(&rows->quoted, 0);
    return text_open(&rows->text, path, error);
}

void table_close(table *rows) {
    csv_free(&rows->quoted);
    text_close(&rows->text);
    buffer_free(&rows->pointers);
    buffer_free(&rows->contents);
    buffer_free(&rows->record);
}

static void add_cell(table *rows, char *cell) {
    if (BUFFER_COUNT(char *, &rows->pointers) <= MOST_COLUMNS)
        BUFFER_PUSH(char *, &rows->pointers, text_trim(cell));
}

static void split_plainly(table *rows, char *line, char separator) {
    for (char *end; (end = strchr(line, separator)); line = end + 1) {
        *end = 0;
        add_cell(rows, line);
    }
    add_cell(rows, line);
}

static void split_at_blanks(table *rows, char *line) {
    while (*(line += strspn(line, " \t"))) {
        char *closer = *line == '"' ? strchr(line + 1, '"') : NULL;
        char *end = closer ? closer : line + strcspn(line, " \t");
        bool last = !*end;
        *end = 0;
        add_cell(rows, line + (closer != NULL));
        line = end + !last;
    }
}

static void take_cell(void *cell, size_t size, void *context) {
    table *rows = context;
    buffer_add(&rows->contents, cell, size);
    buffer_add(&rows->contents, "", 1);
}

static void take_end(int terminator, void *context) {
    (void)terminator;
    ((table *)context)->row_ended = true;
}

static int is_space(unsigned char c) { return c == ' '; }

static bool feed(table *rows, const char *text) {
    size_t size = strlen(text);
    return csv_parse(&rows->quoted, text, size, take_cell, take_end, rows) == size;
}

static bool feed_record(table *rows, const char *line) {
    int64_t first = rows->text.line;
    for (size_t size = 0; line && (size += strlen(line) + 1) <= LONGEST_LINE; line = text_line(&rows->text)) {
        if (!feed(rows, line) || !feed(rows, "\n"))
            break;
        if (rows->row_ended)
            return true;
    }
    rows->text.line = first;
    return text_refuse(&rows->text, "a quote is not closed, or is inside a cell without being doubled");
}

static bool split_quoted(table *rows, const char *line, char separator, bool strictly) {
    csv_set_opts(&rows->quoted, strictly ? CSV_STRICT : 0);
    csv_set_delim(&rows->quoted, separator);
    csv_set_space_func(&rows->quoted, is_space);
    rows->contents.size = 0;
    rows->row_ended = false;
    if (strictly && !feed_record(rows, line))
        return false;
    if (!strictly && feed(rows, line))
        csv_fini(&rows->quoted, take_cell, take_end, rows);
    for (size_t at = 0, size; !rows->contents.failed && at < rows->contents.size; at += size) {
        size = strlen(rows->contents.data + at) + 1;
        add_cell(rows, rows->contents.data + at);
    }
    return true;
}

static bool split(table *rows, char *line, char separator, bool strictly) {
    rows->pointers.size = 0;
    if (separator == ' ')
        split_at_blanks(rows, line);
    else if (!strchr(line, '"'))
        split_plainly(rows, line, separator);
    else if (!split_quoted(rows, line, separator, strictly))
        return false;
    if (rows->pointers.failed || rows->contents.failed)
        return fault_out_of_memory(rows->text.error);
    rows->cells = BUFFER_ITEMS(char *, &rows->pointers);
    rows->count = BUFFER_COUNT(char *, &rows->pointers);
    for (size_t i = 0; i < rows->count; i++)
        if (*rows->cells[i])
            return true;
    rows->count = 0;
    return true;
}

bool table_try(table *rows, const char *line, char separator) {
    rows->record.size = 0;
    if (!buffer_add(&rows->record, line, strlen(line) + 1))
        return fault_out_of_memory(rows->text.error);
    return split(rows, rows->record.data, separator, false);
}

bool table_split(table *rows, char *line) {
    return split(rows, line, rows->marks.separator, true) &&
           (rows->count <= MOST_COLUMNS ||
            text_refuse(&rows->text, "a row has at most %d cells", MOST_COLUMNS));
}

void table_seek(table *rows, int64_t line) {
    text_rewind(&rows->text);
    while (rows->text.line < line - 1 && text_line(&rows->text))
        continue;
}

const char *table_number(table *rows, const char *cell, bool whole, char plain[PLAIN_NUMBER_SIZE]) {
    const char *number = numeral_plain(&rows->marks, cell, whole, plain);
    if (!number)
        text_refuse(
            &rows->text,
            "the mark in %s could stand for decimals or for thousands; save the file with decimal points "
            "and no grouping",
            cell);
    return number;
}

bool cell_is_missing(const char *cell) {
    return !*cell || ((*cell > '9' || *cell == '#') && choices_find("NA|N/A|#N/A|<NA>|NULL", cell) >= 0);
}

bool starts_comment(const char *text) {
    if (*text != '#')
        return false;
    size_t length = strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    bool formula = length && (text[1 + length] == '!' || text[1 + length] == '?');
    return !formula && strncmp(text, "#N/A", 4) != 0 && strncmp(text, "#NV", 3) != 0;
}
