#include "daemon/experiments/results_csv.h"

#include "daemon/input/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#define FIRST_COLUMNS "seed,status,steps,digest,"
#define LAST_COLUMNS "seconds,reason"

static bool looks_like_formula(const char *text) {
    double number;
    char first = text[strspn(text, " ")];
    return first && strchr("=+-@\t\r\n", first) && !(number_read_real(text, &number) && isfinite(number));
}

void csv_cell(buffer *line, const char *text) {
    /* Some spreadsheets part cells at semicolons and tabs too. */
    const char *quote = strpbrk(text, ",;\t\"\r\n") ? "\"" : "";
    buffer_printf(line, "%s%s", quote, looks_like_formula(text) ? "'" : "");
    for (; *text; text++)
        buffer_add(line, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
    buffer_printf(line, "%s,", quote);
}

void csv_setting_heading(buffer *line, const char *path) {
    csv_cell(line, strcmp(path, "steps") == 0 ? "scenario.steps" : path);
}

static bool has_column(const char *columns, const char *name) {
    size_t length = strlen(name);
    for (const char *at = columns; length && (at = strstr(at, name)); at++)
        if ((at == columns || at[-1] == ',') && (at[length] == ',' || !at[length]))
            return true;
    return false;
}

void csv_end_heading(buffer *line, const experiment *trial) {
    buffer_printf(line, FIRST_COLUMNS);
    for (int i = 0; i < trial->shown_count && !line->failed; i++) {
        const char *name = experiment_metric(trial, i)->name;
        char heading[300];
        bool taken = has_column(line->data, name) || has_column(LAST_COLUMNS, name);
        snprintf(heading, sizeof heading, "%s%s", taken ? "metrics." : "", name);
        csv_cell(line, heading);
    }
    buffer_printf(line, LAST_COLUMNS "\n");
}

/* No spelling of -inf is a number to pandas without being a formula to a spreadsheet. */
static void add_number(buffer *line, double value) {
    char text[PLAIN_NUMBER_SIZE];
    number_spell(value, text);
    buffer_printf(line, "%s,", isfinite(value) ? text : "");
}

void csv_end_row(buffer *line, const experiment *trial, uint64_t seed, const job_result *result) {
    bool failed = result->error.kind != FAULT_NONE;
    buffer_printf(line, "%" PRIu64 ",", seed);
    if (failed)
        buffer_printf(line, "failed,,,");
    else
        buffer_printf(line, "ok,%" PRId64 ",%016" PRIx64 ",", result->steps, result->digest);
    for (int i = 0; i < trial->shown_count; i++)
        add_number(line, failed ? NAN : result->metrics[trial->shown[i]]);
    if (failed) {
        buffer_printf(line, ",");
        csv_cell(line, result->error.text);
    } else {
        buffer_printf(line, "%.6f,,", result->seconds);
    }
    if (!line->failed)
        line->data[line->size - 1] = '\n';
}
