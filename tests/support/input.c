#include "tests/support/input.h"

#include "agents/field.h"

#include <stdio.h>
#include <stdlib.h>

bool pieces_append(void *pieces, const piece *one) { return buffer_add(pieces, one, one->size); }

static int choice_number(const char *choices, const char *text) {
    size_t length = strlen(text);
    for (int number = 0; choices; number++) {
        if (!strncmp(choices, text, length) && (choices[length] == '|' || !choices[length]))
            return number;
        choices = strchr(choices, '|');
        choices += choices != NULL;
    }
    return -1;
}

static void set_field(const hy_field *fields, void *owner, const char *name, const char *text) {
    const hy_field *field = field_named(fields, name);
    if (!field) {
        fail_msg("there is no field or parameter %s", name);
        return;
    }
    int choice = choice_number(field->kind == HY_BOOL ? "false|true" : field->choices, text);
    char *end = "";
    double value = choice >= 0 ? choice : strtod(text, &end);
    if (*end || !field_set_real(field, owner, 0, value))
        fail_msg("%s cannot be %s", name, text);
}

void *input_params(const trial *what) {
    void *params = calloc(1, what->model->params_size + 1);
    char *text = strdup(what->params ? what->params : ""), *rest = text;
    assert_true(params && text);
    fields_initialise(what->model->params, params, what->model->params_size);
    for (char *value; (value = strsep(&rest, " "));) {
        const char *name = strsep(&value, "=");
        if (*name)
            set_field(what->model->params, params, name, value ? value : "");
    }
    free(text);
    return params;
}

static char *agents_text(const trial *what) {
    if (what->agents_text)
        return strdup(what->agents_text);
    char path[4096], *text = NULL;
    size_t size = 0;
    snprintf(path, sizeof path, "%s/%s", SOURCE_DIR, what->agents_file);
    FILE *file = fopen(path, "r");
    if (!file || getdelim(&text, &size, 0, file) < 0)
        fail_msg("cannot read %s", path);
    fclose(file);
    return text;
}

enum { MAX_COLUMNS = HY_MAX_FIELDS + 2 };

typedef struct {
    char *cells[MAX_COLUMNS];
    int count;
} csv_row;

static csv_row next_row(char **text) {
    csv_row row = {0};
    char *line = strsep(text, "\n");
    if (line)
        line[strcspn(line, "\r")] = 0;
    while (line && (*line || row.count) && row.count < MAX_COLUMNS)
        row.cells[row.count++] = strsep(&line, ",");
    return row;
}

static const char *cell_named(const csv_row *header, const csv_row *row, const char *name) {
    for (int i = 0; i < header->count && i < row->count; i++)
        if (!strcmp(header->cells[i], name))
            return row->cells[i];
    return NULL;
}

static int type_named(const schema *rules, const char *name) {
    for (int type = 0; name && type < rules->type_count; type++)
        if (!strcmp(rules->types[type].declared->name, name))
            return type;
    assert_null(name);
    return 0;
}

static void put_agent(piece_writer *writer, const csv_row *header, const csv_row *row, hy_id id,
                      buffer *ids) {
    const schema *rules = writer->rules;
    agent_record agent = {.type = type_named(rules, cell_named(header, row, "type"))};
    const agent_type *type = &rules->types[agent.type];
    void *state = malloc(type->size);
    assert_non_null(state);
    agent.state = memcpy(state, type->initial, type->size);
    hy_cell cell = 0;
    for (int i = 0; i < row->count; i++) {
        const char *name = header->cells[i], *text = row->cells[i];
        if (!strcmp(name, "id"))
            id = strtoll(text, NULL, 10);
        else if (type->cells && (!strcmp(name, "x") || !strcmp(name, "y")))
            cell += strtoll(text, NULL, 10) * (*name == 'y' ? rules->space.columns : 1);
        else if (*text && strcmp(name, "type") != 0)
            set_field(type->declared->fields, state, name, text);
    }
    agent.id = type->cells ? cell : id;
    if (!type->cells)
        BUFFER_PUSH(hy_id, ids, id);
    assert_true(piece_put_agent(writer, &agent));
    free(state);
}

static void put_agents(piece_writer *writer, const trial *what, buffer *ids) {
    char *text = agents_text(what), *rest = text;
    csv_row header = next_row(&rest), row;
    for (hy_id id = 0; (row = next_row(&rest)).count; id++)
        put_agent(writer, &header, &row, id, ids);
    free(text);
}

static int compare_ids(const void *a, const void *b) {
    hy_id left = *(const hy_id *)a, right = *(const hy_id *)b;
    return (left > right) - (left < right);
}

static buffer ranges_of(buffer *ids) {
    hy_id *all = BUFFER_ITEMS(hy_id, ids);
    size_t count = BUFFER_COUNT(hy_id, ids);
    buffer ranges = {0};
    if (count)
        qsort(all, count, sizeof *all, compare_ids);
    for (size_t first = 0, end; first < count; first = end) {
        for (end = first + 1; end < count && all[end] - all[end - 1] <= 1;)
            end++;
        BUFFER_PUSH(id_range, &ranges, {all[first], all[end - 1] - all[first] + 1});
    }
    return ranges;
}

static void put_input(const trial *what, const schema *rules, buffer *pieces, buffer *ids) {
    piece_writer writer = {.rules = rules, .sink = pieces_append, .context = pieces};
    for (int layer = 0; layer < HY_MAX_LAYERS; layer++)
        if (what->layers[layer])
            piece_put_cells(&writer, layer, 0, what->layers[layer], (size_t)(what->columns * what->rows));
    bool agents_given = what->agents_file || what->agents_text;
    if (agents_given)
        put_agents(&writer, what, ids);
    for (size_t i = 0; i < what->link_count; i++) {
        piece_put_link(&writer, what->links[i]);
        if (!agents_given)
            BUFFER_PUSH(hy_id, ids, what->links[i].from), BUFFER_PUSH(hy_id, ids, what->links[i].to);
    }
    assert_true(piece_writer_close(&writer));
}

schema *input_prepare(const trial *what, buffer *pieces, fault *error) {
    void *params = input_params(what);
    origin given = {.columns = what->columns, .rows = what->rows, .links = what->links != NULL};
    for (int layer = 0; layer < HY_MAX_LAYERS; layer++)
        given.layers |= (uint32_t)(what->layers[layer] != NULL) << layer;
    given.agents = what->agents_file || what->agents_text;
    /* The founders are known only once the input is read, and reading it needs a schema. */
    schema *rules = schema_new(what->model, params, what->seed, &given, error);
    if (rules && (given.agents || given.links || given.layers)) {
        buffer ids = {0};
        put_input(what, rules, pieces, &ids);
        buffer ranges = ranges_of(&ids);
        given.founders = BUFFER_ITEMS(id_range, &ranges);
        given.founder_ranges = BUFFER_COUNT(id_range, &ranges);
        schema_free(rules);
        rules = schema_new(what->model, params, what->seed, &given, error);
        buffer_free(&ids);
        buffer_free(&ranges);
    }
    free(params);
    return rules;
}
