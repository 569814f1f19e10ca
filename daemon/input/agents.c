#include "daemon/input/agents.h"

#include "agents/field.h"
#include "daemon/input/field_text.h"
#include "daemon/input/spelling.h"

#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>

/* One pass over the rows. */
typedef struct {
    agents_file *file;
    int type;            /* of the row */
    hy_id next_id;       /* for a file without ids */
    hy_cell next_cell;   /* for one without places */
    id_set cells, rooms; /* that a row has set; that an agent has taken */
    bool met[HY_MAX_TYPES], met_dead;
    const schema *rules;
    void *state;
} pass;

static pass begin_pass(agents_file *file) {
    table_seek(&file->rows, file->first_line);
    return (pass){.file = file, .next_id = file->first_unnumbered};
}

static const char *cell_at(const pass *now, long column) { return now->file->rows.cells[column]; }

static bool check_width(agents_file *file) {
    table *rows = &file->rows;
    size_t count = rows->count;
    while (count > file->columns && !*rows->cells[count - 1])
        count--;
    return count == file->columns ||
           text_refuse(&rows->text, "the row has %zu cell%s, but the header has %zu%s", count,
                       count == 1 ? "" : "s", file->columns,
                       count > file->columns && rows->marks.separator == ','
                           ? "; with decimal commas, put semicolons between the cells"
                           : "");
}

static bool read_type(pass *now) {
    agents_file *file = now->file;
    const char *name = file->type == NO_COLUMN ? "" : cell_at(now, file->type);
    now->type = 0;
    if (!*name && (file->type_count == 1 || file->type == NO_COLUMN))
        return true;
    for (; now->type < file->type_count; now->type++)
        if (strcasecmp(file->model->types[now->type].name, name) == 0)
            return true;
    buffer names = {0};
    for (int type = 0; type < file->type_count; type++)
        buffer_printf(&names, "%s%s", type ? ", " : "", file->model->types[type].name);
    text_refuse(&file->rows.text, "there is no type \"%.100s\"; %s has %s", name, file->model->name,
                names.failed ? "others" : names.data);
    buffer_free(&names);
    return false;
}

/* False at the end, or on error. */
static bool next_row(pass *now) {
    table *rows = &now->file->rows;
    for (char *line; (line = text_line(&rows->text));) {
        if (starts_comment(line))
            continue;
        if (!table_split(rows, line))
            return false;
        if (!rows->count)
            continue;
        if (now->file->row_names)
            table_drop_first(rows);
        return check_width(now->file) && read_type(now);
    }
    return false;
}

static bool read_whole(pass *now, long column, const char *name, int64_t *value) {
    table *rows = &now->file->rows;
    char plain[PLAIN_NUMBER_SIZE];
    const char *number = table_number(rows, cell_at(now, column), true, plain);
    return number && ((number_read_integer(number, value) && *value >= 0 && *value < INT64_MAX) ||
                      text_refuse(&rows->text, "%s takes a whole number from 0, not \"%.100s\"", name,
                                  cell_at(now, column)));
}

static bool read_id(pass *now, hy_id *id) {
    *id = now->next_id++;
    return now->file->id == NO_COLUMN || read_whole(now, now->file->id, "id", id);
}

/* So that a 0,5 further down tells what a 1,234 in the first row means. */
static void survey_numbers(agents_file *file) {
    char plain[PLAIN_NUMBER_SIZE];
    for (pass now = begin_pass(file); file->rows.text.line < LINES_SURVEYED && next_row(&now);) {
        const buffer *uses = &file->uses[now.type];
        for (size_t i = 0; i < BUFFER_COUNT(column_use, uses); i++)
            numeral_plain(&file->rows.marks, cell_at(&now, BUFFER_ITEMS(column_use, uses)[i].column), false,
                          plain);
    }
}

bool agents_collect_ids(agents_file *file, id_set *ids) {
    text_file *text = &file->rows.text;
    survey_numbers(file);
    for (pass now = begin_pass(file); !ids->failed && next_row(&now);) {
        hy_id id;
        if (now.type == file->cell_type)
            continue;
        if (!read_id(&now, &id))
            return false;
        if (id < file->first_unnumbered)
            return text_refuse(text, "the id %" PRId64 " is a cell's; other agents' ids start at %" PRId64,
                               id, file->first_unnumbered);
        if (id_set_add(ids, id))
            return text_refuse(text, "the id %" PRId64 " is repeated", id);
    }
    return !text->error->kind && (!ids->failed || fault_out_of_memory(text->error));
}

static bool admit_absent(pass *now, const char *field, hy_id other) {
    text_file *text = &now->file->rows.text;
    if (!now->file->from_a_run)
        return text_refuse(text, "%s is %" PRId64 ", but no agent has that id; -1 stands for nobody", field,
                           other);
    if (!now->met_dead)
        notice(now->file->remarks,
               "warning: %s:%" PRId64 ": %s is %" PRId64
               ", but no agent has that id; this and others like it "
               "are taken to name the dead",
               text->path, text->line, field, other);
    now->met_dead = true;
    return true;
}

static bool read_field(pass *now, const column_use *use) {
    table *rows = &now->file->rows;
    const hy_field *field = use->field;
    const char *cell = cell_at(now, use->column);
    if (cell_is_missing(cell) && choices_find(field->choices, cell) < 0)
        return true;
    char plain[PLAIN_NUMBER_SIZE];
    const char *value = table_number(rows, cell, field->kind != HY_REAL, plain);
    if (!value)
        return false;
    if (!field_read(field, now->state, use->index, value, rows->text.error))
        return fault_locate(rows->text.error, "%s:%" PRId64, rows->text.path, rows->text.line);
    hy_id other = field->kind == HY_ID ? field_integer(field, now->state, use->index) : HY_NOBODY;
    return other == HY_NOBODY || schema_rank(now->rules, other) >= 0 || admit_absent(now, field->name, other);
}

static bool refuse_place(pass *now, hy_point point) {
    const space *world = &now->rules->space;
    int last = world->kind == SPACE_GRID;
    char depth[2][64] = {"", ""};
    if (world->extent.z > 0) {
        snprintf(depth[0], sizeof depth[0], ", %.15g", point.z);
        snprintf(depth[1], sizeof depth[1], ", z from 0 to %.15g", world->extent.z);
    }
    return text_refuse(
        &now->file->rows.text,
        "the position (%.15g, %.15g%s) is outside the world, which has x from 0 to %.15g, y from 0 to "
        "%.15g%s",
        point.x, point.y, depth[0], world->extent.x - last, world->extent.y - last, depth[1]);
}

/* A torus does not wrap input: a place beyond its edge is more likely a wrong size than a wish. */
static bool check_place(pass *now, hy_point point) {
    const space *world = &now->rules->space;
    int last = world->kind == SPACE_GRID;
    return (point.x >= 0 && point.x <= world->extent.x - last && point.y >= 0 &&
            point.y <= world->extent.y - last && point.z >= 0 && point.z <= world->extent.z) ||
           refuse_place(now, point);
}

static void check_place_columns(const pass *now, const agent_type *type) {
    const buffer *uses = &now->file->uses[now->type];
    for (size_t i = 0; i < BUFFER_COUNT(column_use, uses); i++) {
        size_t offset = BUFFER_ITEMS(column_use, uses)[i].field->offset;
        if (offset == type->x || offset == type->y)
            return;
    }
    notice(now->file->remarks,
           "warning: %s: there are no columns x and y, so every %s starts in the same place",
           now->file->rows.text.path, type->declared->name);
}

static bool place_agent(pass *now, hy_id id) {
    const schema *rules = now->rules;
    const agent_type *type = &rules->types[now->type];
    if (!now->met[now->type])
        check_place_columns(now, type);
    now->met[now->type] = true;
    hy_point point = agent_position(rules, type, id, now->state);
    if (!check_place(now, point) || !space_admit(&rules->space, &point))
        return refuse_place(now, point);
    agent_place(rules, type, now->state, point);
    if (rules->space.exclusive && id_set_add(&now->rooms, space_cell_of(&rules->space, point)))
        return text_refuse(&now->file->rows.text,
                           "an earlier row has taken (%.0f, %.0f), and a cell holds one agent", point.x,
                           point.y);
    return true;
}

static bool read_cell(pass *now, hy_cell *cell) {
    agents_file *file = now->file;
    const space *world = &now->rules->space;
    *cell = now->next_cell++;
    if (file->x == NO_COLUMN && file->id != NO_COLUMN && !read_whole(now, file->id, "id", cell))
        return false;
    int64_t x = *cell % world->columns, y = *cell / world->columns;
    if (file->x != NO_COLUMN && !(read_whole(now, file->x, "x", &x) && read_whole(now, file->y, "y", &y)))
        return false;
    if (!check_place(now, (hy_point){(double)x, (double)y, 0}))
        return false;
    *cell = y * world->columns + x;
    return !id_set_add(&now->cells, *cell) ||
           text_refuse(&file->rows.text, "the cell (%" PRId64 ", %" PRId64 ") is repeated", x, y);
}

static bool write_row(pass *now, piece_writer *writer) {
    const agent_type *type = &now->rules->types[now->type];
    const buffer *uses = &now->file->uses[now->type];
    agent_record agent = {.type = now->type, .state = now->state};
    if (!(type->cells ? read_cell(now, &agent.id) : read_id(now, &agent.id)))
        return false;
    memcpy(now->state, type->initial, type->size);
    for (size_t i = 0; i < BUFFER_COUNT(column_use, uses); i++)
        if (!read_field(now, &BUFFER_ITEMS(column_use, uses)[i]))
            return false;
    return (!type->placed || place_agent(now, agent.id)) && piece_put_agent(writer, &agent);
}

static void write_other_cells(const pass *now, piece_writer *writer) {
    const schema *rules = now->rules;
    agent_record agent = {.type = rules->cell_type, .state = rules->types[rules->cell_type].initial};
    for (; agent.id < space_cells(&rules->space) && !writer->failed; agent.id++)
        if (!id_set_has(&now->cells, agent.id))
            piece_put_agent(writer, &agent);
}

bool agents_write(agents_file *file, piece_writer *writer) {
    fault *error = file->rows.text.error;
    pass now = begin_pass(file);
    now.rules = writer->rules;
    size_t largest = 1;
    for (int type = 0; type < file->type_count; type++)
        largest = now.rules->types[type].size > largest ? now.rules->types[type].size : largest;
    now.state = malloc(largest);
    while (now.state && next_row(&now) && write_row(&now, writer))
        continue;
    if (!now.state || now.cells.failed || now.rooms.failed)
        fault_out_of_memory(error);
    if (!error->kind && now.rules->cell_type >= 0)
        write_other_cells(&now, writer);
    free(now.state);
    id_set_free(&now.cells);
    id_set_free(&now.rooms);
    return !error->kind;
}
