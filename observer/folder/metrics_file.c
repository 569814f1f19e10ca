#include "observer/folder/metrics_file.h"

#include "observer/folder/csv.h"
#include "observer/number.h"

#include <inttypes.h>
#include <locale.h>
#include <stdlib.h>

static int write_header(buffer *line, const schema *rules) {
    int columns = 0;
    buffer_add(line, "step", 4);
    for (int at = 0; at < rules->metric_count; at++)
        if (!rules->metrics[at].declared->hidden) {
            buffer_add(line, ",", 1);
            csv_add_text(line, rules->metrics[at].declared->name);
            columns++;
        }
    buffer_add(line, "\n", 1);
    return columns;
}

/* False unless it is a whole row. */
static bool parse_row(const char *line, int columns, locale_t plain, int64_t *step, double *values) {
    char *end;
    *step = strtoll(line, &end, 10);
    if (end == line)
        return false;
    for (int at = 0; at < columns; at++) {
        if (*end != ',')
            return false;
        line = end + 1;
        values[at] = strtod_l(line, &end, plain);
        values[at] = end == line ? NAN : values[at];
    }
    return strcmp(end, "\n") == 0 || strcmp(end, "\r\n") == 0;
}

/* A kill leaves a line with no end, and a power cut may leave zeros in one. */
static bool is_whole(const char *line, ssize_t length) {
    return length > 0 && line[length - 1] == '\n' && strlen(line) == (size_t)length;
}

/* Returns the size up to the last whole row that is not past `limit`, or -1. */
static int64_t measure_rows(metrics_file *table, FILE *stream, locale_t plain, int64_t limit, history *past,
                            fault *error) {
    char *line = NULL;
    size_t capacity = 0;
    ssize_t length = getline(&line, &capacity, stream);
    int64_t read = length, kept = is_whole(line, length) ? length : 0, step;
    double values[HY_MAX_METRICS];
    table->last = -1;
    for (int64_t number = 2; kept > 0; number++) {
        length = getline(&line, &capacity, stream);
        if (!is_whole(line, length))
            break;
        read += length;
        if (!line[strspn(line, "\r\n")])
            continue;
        if (!parse_row(line, table->columns, plain, &step, values)) {
            kept = -1;
            fault_set(error, FAULT_INPUT,
                      "%s:%" PRId64
                      ": this is not a row as the run wrote it; restore the file, or move it away "
                      "to go on without the earlier rows",
                      table->file.path, number);
        }
        if (kept < 0 || step > limit)
            break;
        kept = read;
        table->last = step;
        if (past)
            history_add(past, step, values);
    }
    free(line);
    return kept;
}

/* Cuts the file there. A program that embeds Hyla may have set a locale with another decimal point. */
static bool keep_rows(metrics_file *table, int64_t limit, history *past, fault *error) {
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return fault_out_of_memory(error);
    FILE *stream = output_reread(&table->file, error);
    int64_t kept = stream ? measure_rows(table, stream, plain, limit, past, error) : -1;
    if (stream)
        fclose(stream);
    freelocale(plain);
    return kept >= 0 && output_cut(&table->file, kept, error);
}

bool metrics_file_open(metrics_file *table, const char *folder, const schema *rules, int64_t every,
                       bool resume, history *past, fault *error) {
    *table = (metrics_file){.every = every > 0 ? every : 1, .last = -1};
    if (!output_open(&table->file, folder, "metrics.csv", resume ? OUTPUT_CONTINUE : OUTPUT_STREAM, error))
        return false;
    table->columns = write_header(&table->file.pending, rules);
    if (!resume)
        return true;
    table->file.pending.size = 0;
    if (!keep_rows(table, INT64_MAX, past, error))
        return false;
    if (table->last >= 0)
        return true;
    write_header(&table->file.pending, rules);
    return output_cut(&table->file, 0, error);
}

bool metrics_file_cut(metrics_file *table, int64_t step, fault *error) {
    return table->last <= step || keep_rows(table, step, NULL, error);
}

bool metrics_file_add(metrics_file *table, int64_t step, const double *values, fault *error) {
    /* A row between multiples was the last of a run that now goes on. */
    bool stray = table->last > 0 && table->last % table->every != 0;
    if (!metrics_file_cut(table, (stray && table->last < step ? table->last : step) - 1, error))
        return false;
    char line[(HY_MAX_METRICS + 1) * (NUMBER_TEXT + 1)], *end = print_signed(line, step);
    for (int at = 0; at < table->columns; at++) {
        *end++ = ',';
        end = print_double(end, values[at]);
    }
    *end++ = '\n';
    table->last = step;
    buffer_add(&table->file.pending, line, (size_t)(end - line));
    return output_drain(&table->file, error);
}
