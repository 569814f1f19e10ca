#include "daemon/experiments/axis.h"

#include "agents/random.h"
#include "daemon/commands/terminal.h"
#include "daemon/input/number.h"
#include "daemon/input/text.h"

#include <math.h>
#include <stdlib.h>

#define STEP_SLACK 1e-7 /* of a step, for rounding */

enum { MOST_DECIMALS = 30 };

typedef struct {
    double from, to, step;
    bool stepped;
} range;

static bool read_number(const char *text, double *value) {
    char plain[PLAIN_NUMBER_SIZE];
    return number_read_real(number_plain(text, plain), value) && isfinite(*value);
}

static bool read_range(const char *text, range *span) {
    char copy[3 * VALUE_TEXT], *rest = copy;
    double parts[3] = {0, 0, 1};
    int count = 0;
    snprintf(copy, sizeof copy, "%s", text);
    while (rest)
        if (count == 3 || !read_number(text_trim(strsep(&rest, ":")), &parts[count++]))
            return false;
    *span = (range){parts[0], parts[1], parts[2], count == 3};
    return count > 1;
}

static void spell_decimal(double value, int decimals, char text[VALUE_TEXT]) {
    if (fabs(value) >= 1e18 || decimals > MOST_DECIMALS) {
        snprintf(text, VALUE_TEXT, "%.15g", value);
        return;
    }
    int length = snprintf(text, VALUE_TEXT, "%.*f", decimals, value);
    while (decimals && text[length - 1] == '0')
        text[--length] = 0;
    if (text[length - 1] == '.')
        text[length - 1] = 0;
    if (strcmp(text, "-0") == 0)
        memcpy(text, "0", 2);
}

static int decimals_of(double value) {
    char text[VALUE_TEXT];
    int decimals = 0;
    for (double back; decimals <= MOST_DECIMALS; decimals++) {
        spell_decimal(value, decimals, text);
        if (number_read_real(text, &back) && back == value)
            break;
    }
    return decimals;
}

static void add_value(axis *along, const char *value) {
    along->numeric &= read_number(value, &(double){0});
    BUFFER_PUSH(size_t, &along->offsets, along->text.size);
    buffer_add(&along->text, value, strlen(value) + 1);
    along->count++;
}

/* MATLAB and NetLogo put the step in the middle. */
static void warn_of_long_step(const axis *along, const char *typed, range span) {
    const char *second = strchr(typed, ':'), *third = strrchr(typed, ':');
    char swapped[4 * VALUE_TEXT] = "";
    if (span.to != 0 && (span.step - span.from) / span.to >= 1 - STEP_SLACK)
        snprintf(swapped, sizeof swapped, "; did you mean %.*s%s%.*s?", (int)(second - typed), typed, third,
                 (int)(third - second), second);
    notice(
        terminal_notices(),
        "warning: %s=%.100s gives one value, as its step is larger than its span. A range is FROM:TO:STEP%s",
        along->path, typed, swapped);
}

/* Values are rounded to the decimals that were typed, so that 0.1:0.3:0.1 ends with 0.3. */
static bool add_range(axis *along, const char *typed, range span, fault *error) {
    double steps = (span.to - span.from) / span.step;
    if (!span.stepped && (span.from != floor(span.from) || span.to != floor(span.to)))
        return fault_set(error, FAULT_INPUT,
                         "%.100s has no step; write FROM:TO:STEP, or sample it with --samples N", typed);
    if (span.step == 0 || steps < 0)
        return fault_set(error, FAULT_INPUT, "steps of %g do not lead from %g to %g; write FROM:TO:STEP",
                         span.step, span.from, span.to);
    if (steps + (double)along->count >= MOST_VALUES)
        return fault_set(error, FAULT_INPUT, "%.100s gives more than %d values", typed, MOST_VALUES);
    if (span.stepped && steps + STEP_SLACK < 1)
        warn_of_long_step(along, typed, span);
    int decimals = (int)fmax(decimals_of(span.from), decimals_of(span.step));
    for (int i = 0; i <= steps + STEP_SLACK; i++) {
        char text[VALUE_TEXT];
        spell_decimal(span.from + i * span.step, decimals, text);
        add_value(along, text);
    }
    return true;
}

/* As strsep at commas, but a value in quotes may hold them. */
static char *next_item(char **list) {
    char *start = *list + strspn(*list, " \t");
    for (char *closer = start; *start == '"' && (closer = strchr(closer + 1, '"'));) {
        char *after = closer + 1 + strspn(closer + 1, " \t");
        if (*after && *after != ',')
            continue;
        *list = *after ? after + 1 : NULL;
        *closer = 0;
        return start + 1;
    }
    return text_trim(strsep(list, ","));
}

static bool add_list(axis *along, char *list, fault *error) {
    while (list) {
        char *item = next_item(&list);
        range span;
        if (!*item)
            return fault_set(error, FAULT_INPUT, "a value is empty; write A,B,C or FROM:TO:STEP");
        if (read_range(item, &span)) {
            if (!add_range(along, item, span, error))
                return false;
        } else if (strchr(item, ':') && !item[strspn(item, "0123456789.:+- ")]) {
            return fault_set(error, FAULT_INPUT, "%.100s is not a range; write FROM:TO:STEP", item);
        } else {
            add_value(along, item);
        }
    }
    return (!along->text.failed && !along->offsets.failed) || fault_out_of_memory(error);
}

static int by_text(const void *left, const void *right, void *text) {
    return strcmp((char *)text + *(const size_t *)left, (char *)text + *(const size_t *)right);
}

/* A repeat would count the same runs twice. It is also how decimal commas show: 0,5,0,6. */
static bool check_distinct(axis *along, fault *error) {
    buffer sorted = {0};
    if (!buffer_add(&sorted, along->offsets.data, along->offsets.size))
        return fault_out_of_memory(error);
    size_t *offsets = BUFFER_ITEMS(size_t, &sorted);
    qsort_r(offsets, (size_t)along->count, sizeof *offsets, by_text, along->text.data);
    bool distinct = true;
    for (int64_t i = 1; i < along->count && distinct; i++)
        if (by_text(&offsets[i - 1], &offsets[i], along->text.data) == 0)
            distinct = fault_set(error, FAULT_INPUT,
                                 "%.100s comes twice; commas part values, and decimals take a point",
                                 along->text.data + offsets[i]);
    buffer_free(&sorted);
    return distinct;
}

static bool sample_range(axis *along, range span, int64_t samples, fault *error) {
    if (!(span.from < span.to) || !isfinite(span.to - span.from))
        return fault_set(error, FAULT_INPUT, "a sampled range goes upward, not from %g to %g", span.from,
                         span.to);
    along->sampled = true;
    along->low = along->whole ? ceil(span.from) : span.from;
    along->high = along->whole ? floor(span.to) : span.to;
    along->count = samples;
    along->strata = calloc((size_t)samples, sizeof *along->strata);
    for (int64_t i = 0; along->strata && i < samples; i++) {
        uint64_t other = random_below(random_at(along->key, 0, (uint64_t)i, 0).first, (uint64_t)i + 1);
        along->strata[i] = along->strata[other];
        along->strata[other] = (uint32_t)i;
    }
    return along->strata || fault_out_of_memory(error);
}

bool axis_read(axis *along, const char *values, int64_t samples, fault *error) {
    range span;
    along->numeric = true;
    if (samples && read_range(values, &span) && !span.stepped)
        return sample_range(along, span, samples, error);
    char *list = strdup(values);
    bool read =
        list ? add_list(along, list, error) && check_distinct(along, error) : fault_out_of_memory(error);
    free(list);
    return read;
}

void axis_free(axis *along) {
    buffer_free(&along->text);
    buffer_free(&along->offsets);
    free(along->strata);
}

const char *axis_value(const axis *along, int64_t level, char room[VALUE_TEXT]) {
    if (!along->sampled)
        return along->text.data + BUFFER_ITEMS(size_t, &along->offsets)[level];
    /* The value keeps off the edges of its stratum by more than it is then rounded. */
    double within = 0.001 + 0.998 * random_unit(random_at(along->key, 1, (uint64_t)level, 0).first);
    double width = (along->high - along->low + along->whole) / (double)along->count;
    double value = along->low + (along->strata[level] + within) * width;
    int decimals = 0;
    for (double unit = 1; !along->whole && unit > width / 1000 && decimals <= MOST_DECIMALS; decimals++)
        unit /= 10;
    spell_decimal(along->whole ? floor(value) : value, decimals, room);
    return room;
}

double axis_number(const axis *along, int64_t level) {
    char room[VALUE_TEXT];
    double value;
    return along->numeric && read_number(axis_value(along, level, room), &value) ? value : NAN;
}
