#include "daemon/commands/verify/difference.h"

#include "coordinator/checkpoints/checkpoint.h"
#include "daemon/input/table.h"
#include "daemon/run/last_state.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>

typedef struct {
    const schema *rules;
    const probe *runs[2];
    difference *first;
    fault *error;
} comparison;

__attribute__((format(printf, 2, 3))) static void state(difference *first, const char *format, ...) {
    va_list values;
    va_start(values, format);
    vsnprintf(first->text, sizeof first->text, format, values);
    va_end(values);
    first->found = true;
}

/* The number in the first cell of the next row, or of the next that has `only`; INT64_MAX at the end. */
static int64_t next_key(table *rows, int64_t only) {
    int64_t key = 0;
    for (char *line; (line = text_line(&rows->text)) && table_split(rows, line);)
        if (rows->count && number_read_integer(rows->cells[0], &key) && (only < 0 || key == only))
            return key;
    return INT64_MAX;
}

/* One run's CSV file. */
typedef struct {
    char path[PATH_MAX];
    table header, rows;
} sheet;

static void open_past_header(table *file, const char *path, fault *error) {
    table_open(file, path, error);
    file->marks.separator = ',';
    char *header = text_line(&file->text);
    if (header)
        table_split(file, header);
}

/* By name, since a run to a goal has a column more. */
static const char *cell_named(const sheet *file, const char *name) {
    for (size_t i = 0; i < file->header.count && i < file->rows.count; i++)
        if (strcmp(file->header.cells[i], name) == 0)
            return file->rows.cells[i];
    return NULL;
}

/* Returns the key of the row that differs, or -1. */
static int64_t compare_rows(const comparison *both, sheet files[2], const char *noun, int64_t only) {
    for (;;) {
        int64_t key = next_key(&files[0].rows, only), other = next_key(&files[1].rows, only);
        if (key != other) {
            state(both->first, "%s %" PRId64 " is %s", noun, key < other ? key : other,
                  key < other ? "missing" : "not in the reference");
            return key < other ? key : other;
        }
        if (key == INT64_MAX)
            return -1;
        for (size_t i = 1; i < files[0].header.count; i++) {
            const char *name = files[0].header.cells[i];
            const char *expected = cell_named(&files[0], name), *value = cell_named(&files[1], name);
            if (expected && value && strcmp(expected, value) != 0) {
                state(both->first, "%s %" PRId64 " has %s = %s, not %s", noun, key, name, value, expected);
                return key;
            }
        }
    }
}

static int64_t compare_files(const comparison *both, const char *name, const char *noun, int64_t only) {
    sheet files[2];
    for (int i = 0; i < 2; i++) {
        snprintf(files[i].path, sizeof files[i].path, "%s/%s", both->runs[i]->folder, name);
        open_past_header(&files[i].header, files[i].path, both->error);
        open_past_header(&files[i].rows, files[i].path, both->error);
    }
    int64_t key = compare_rows(both, files, noun, only);
    for (int i = 0; i < 2; i++) {
        table_close(&files[i].header);
        table_close(&files[i].rows);
    }
    return key;
}

static void read_layers(const probe *run, last_state *kept, fault *error) {
    checkpoint *saved = checkpoint_open_step(run->folder, run->steps, error);
    piece_source source;
    buffer bytes = {0};
    if (saved && checkpoint_source(saved, kept->rules, &source, error))
        while (source.next(source.context, NULL, &bytes, error) && bytes.size)
            if (BUFFER_ITEMS(piece, &bytes)->kind == PIECE_LAYER &&
                !last_state_add(kept, BUFFER_ITEMS(piece, &bytes)))
                fault_out_of_memory(error);
    buffer_free(&bytes);
    checkpoint_close(saved);
}

static void compare_layer(const comparison *both, int layer, const double *expected, const double *other) {
    const space *world = &both->rules->space;
    for (hy_cell cell = 0; expected && other && cell < space_cells(world) && !both->first->found; cell++) {
        char values[2][PLAIN_NUMBER_SIZE];
        if (expected[cell] == other[cell] || (isnan(expected[cell]) && isnan(other[cell])))
            continue;
        number_spell(expected[cell], values[0]);
        number_spell(other[cell], values[1]);
        state(both->first, "the cell (%" PRId64 ", %" PRId64 ") has %s = %s, not %s", cell % world->columns,
              cell / world->columns, both->rules->model->layers[layer].name, values[1], values[0]);
    }
}

static void compare_layers(const comparison *both) {
    last_state kept[2] = {{.rules = both->rules}, {.rules = both->rules}};
    for (int i = 0; i < 2; i++)
        read_layers(both->runs[i], &kept[i], both->error);
    for (int layer = 0; layer < both->rules->layer_count; layer++)
        compare_layer(both, layer, kept[0].layers[layer], kept[1].layers[layer]);
    for (int i = 0; i < 2; i++)
        last_state_release(&kept[i]);
}

bool difference_between(const schema *rules, const probe *expected, const probe *other, difference *first,
                        fault *error) {
    comparison both = {rules, {expected, other}, first, error};
    *first = (difference){.step = expected->steps > other->steps ? expected->steps : other->steps,
                          .agent = HY_NOBODY};
    if (expected->steps != other->steps) {
        state(first, "the run ends at step %" PRId64 ", not %" PRId64, other->steps, expected->steps);
    } else if (expected->to_goal || other->to_goal) {
        first->agent = compare_files(&both, "agents.csv", "agent", rules->goal);
    } else if (strcmp(expected->digest, other->digest) == 0) {
        compare_files(&both, "metrics.csv", "the row of step", -1);
    } else {
        first->agent = compare_files(&both, "agents.csv", "agent", -1);
        if (!first->found && rules->layer_count)
            compare_layers(&both);
        if (!first->found)
            state(first, "the digest is %s, not %s", other->digest, expected->digest);
    }
    return !error->kind;
}
