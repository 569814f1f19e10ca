#include "daemon/scenario/value.h"

#include "daemon/input/number.h"
#include "daemon/input/spelling.h"
#include "runtime/clock.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { LONGEST_VALUE = 1 << 16 };

static bool read_duration(const char *text, int64_t *nanoseconds) {
    static const struct {
        const char *names;
        double seconds;
    } units[] = {{"ms", 1e-3},
                 {"s|sec|second|seconds", 1},
                 {"m|min|minute|minutes", 60},
                 {"h|hour|hours", 3600},
                 {"d|day|days", 86400}};
    char digits[PLAIN_NUMBER_SIZE];
    size_t length = strspn(text, "0123456789.");
    const char *unit = text + length + strspn(text + length, " ");
    double amount;
    snprintf(digits, sizeof digits, "%.*s", (int)length, text);
    if (length >= sizeof digits || !number_read_real(digits, &amount))
        return false;
    for (size_t i = 0; i < sizeof units / sizeof *units; i++)
        if (choices_find(units[i].names, unit) >= 0 && amount * units[i].seconds < 1e9) {
            *nanoseconds = (int64_t)ceil(amount * units[i].seconds * SECOND);
            return true;
        }
    return false;
}

/* For the kinds that are not text. */
static bool spell_plain(const setting *row, const char *text, char spelled[PLAIN_NUMBER_SIZE]) {
    char plain[PLAIN_NUMBER_SIZE];
    const char *number = number_plain(text, plain);
    bool truth;
    int64_t whole;
    uint64_t seed;
    double real;
    if (row->kind == SETTING_SWITCH && truth_read(text, &truth))
        return snprintf(spelled, PLAIN_NUMBER_SIZE, "%s", truth ? "true" : "false");
    if (row->kind == SETTING_CHOICE)
        return choices_name(row->choices, choices_find(row->choices, text), spelled, PLAIN_NUMBER_SIZE);
    if (row->kind == SETTING_SEED && number_read_unsigned(number, &seed))
        return snprintf(spelled, PLAIN_NUMBER_SIZE, "%" PRIu64, seed);
    if (row->kind == SETTING_REAL && number_read_real(number, &real)) {
        number_spell(real, spelled);
        return isfinite(real) && real >= row->min && real <= row->max;
    }
    if ((row->kind == SETTING_INTEGER || row->kind == SETTING_INTERVAL) &&
        number_read_integer(number, &whole)) {
        snprintf(spelled, PLAIN_NUMBER_SIZE, "%" PRId64, whole);
        return (double)whole >= row->min && (double)whole <= row->max;
    }
    return row->kind == SETTING_INTERVAL && read_duration(text, &whole) &&
           snprintf(spelled, PLAIN_NUMBER_SIZE, "%s", text) < PLAIN_NUMBER_SIZE;
}

static void refuse(const setting *row, const char *text, fault *error) {
    buffer takes = {0};
    guess nearest = {.typed = text};
    setting_describe(row, &takes);
    fault_set(error, FAULT_INPUT, "%s takes %s, not \"%.100s\"%s", row->path,
              takes.failed ? "another value" : takes.data, text, choices_guess(row->choices, &nearest));
    buffer_free(&takes);
}

static void add_absolute_path(buffer *path, const char *text, const char *file, fault *error) {
    const char *home = getenv("HOME");
    if (strncmp(text, "~/", 2) == 0 && home && *home == '/') {
        buffer_printf(path, "%s%s", home, text + 1);
        return;
    }
    char here[PATH_MAX];
    if (*text != '/' && (!file || *file != '/')) {
        if (getcwd(here, sizeof here))
            buffer_printf(path, "%s/", strcmp(here, "/") ? here : "");
        else
            fault_set(error, FAULT_INPUT, "the current folder is unknown: %s", strerror(errno));
    }
    const char *slash = file ? strrchr(file, '/') : NULL;
    if (*text != '/' && slash)
        buffer_printf(path, "%.*s/", (int)(slash - file), file);
    buffer_printf(path, "%s", strncmp(text, "./", 2) == 0 ? text + 2 : text);
}

bool value_names_model_file(const char *name) {
    const char *ending = strrchr(name, '.');
    return strchr(name, '/') || (ending && (strcmp(ending, ".c") == 0 || strcmp(ending, ".so") == 0));
}

static bool is_one_line(const char *text) {
    for (; *text; text++)
        if ((unsigned char)*text < ' ' && *text != '\t')
            return false;
    return true;
}

char *value_spell(const setting *row, const char *text, const char *file, fault *error) {
    buffer spelled = {0};
    fault failure = {0};
    char plain[PLAIN_NUMBER_SIZE];
    if (strlen(text) > LONGEST_VALUE || !is_one_line(text))
        fault_set(&failure, FAULT_INPUT, "%s takes one line of at most %d bytes, with no control character",
                  row->path, LONGEST_VALUE);
    else if (row->kind == SETTING_PATH || (row->kind == SETTING_MODEL && value_names_model_file(text)))
        add_absolute_path(&spelled, text, file, &failure);
    else if (row->kind == SETTING_TEXT || row->kind == SETTING_MODEL)
        buffer_printf(&spelled, "%s", text);
    else if (spell_plain(row, text, plain))
        buffer_printf(&spelled, "%s", plain);
    else
        refuse(row, text, &failure);
    if (spelled.failed)
        fault_out_of_memory(&failure);
    if (!failure.kind)
        return spelled.data;
    buffer_free(&spelled);
    fault_set(error, failure.kind, "%s", failure.text);
    return NULL;
}

static void store_integer(void *at, size_t size, int64_t value) {
    if (size == sizeof(int))
        *(int *)at = (int)value;
    else
        *(int64_t *)at = value;
}

void value_store(const setting *row, const char *spelled, scenario_values *values) {
    const char *text = spelled ? spelled : row->initial;
    void *at = (char *)values + row->offset;
    int64_t whole;
    memset(at, 0, row->size);
    if (!text || !row->size)
        return;
    switch (row->kind) {
    case SETTING_SWITCH:
        truth_read(text, at);
        break;
    case SETTING_SEED:
        number_read_unsigned(text, at);
        break;
    case SETTING_REAL:
        number_read_real(text, at);
        break;
    case SETTING_CHOICE:
        store_integer(at, row->size, choices_find(row->choices, text));
        break;
    case SETTING_INTEGER:
    case SETTING_INTERVAL:
        if (number_read_integer(text, &whole))
            store_integer(at, row->size, whole);
        else
            read_duration(text, (int64_t *)at + 1);
        break;
    default:
        *(const char **)at = text;
    }
}
