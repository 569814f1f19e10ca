#include "observer/folder/agents_file.h"

#include "observer/folder/csv.h"
#include "observer/number.h"

#include <stdlib.h>
#include <strings.h>

/* Fields of the same name share a column. */
typedef struct {
    const char *name;
    bool array;
    size_t index;
    int axis; /* 1 for x and 2 for y, which cells' agents have without a field; otherwise 0 */
    const hy_field *fields[HY_MAX_TYPES];
} column;

static column *column_for(agents_file *table, const char *name, bool array, size_t index) {
    column *columns = BUFFER_ITEMS(column, &table->columns);
    for (size_t at = 0; at < BUFFER_COUNT(column, &table->columns); at++)
        if (columns[at].index == index && columns[at].array == array && !strcasecmp(columns[at].name, name))
            return &columns[at];
    column *added = buffer_extend(&table->columns, sizeof *added);
    if (added)
        *added = (column){.name = name, .array = array, .index = index};
    return added;
}

static void choose_position_columns(agents_file *table, const agent_type *type) {
    static const char *const axes[] = {"x", "y", "z"};
    int count = !type->cells && !type->placed ? 0 : table->rules->space.extent.z > 0 ? 3 : 2;
    for (int axis = 0; axis < count; axis++) {
        column *place = column_for(table, axes[axis], false, 0);
        if (place)
            place->axis = axis + 1;
    }
}

static void choose_field_columns(agents_file *table, int type) {
    const agent_type *one = &table->rules->types[type];
    for (const hy_field *field = one->declared->fields; field < one->declared->fields + one->field_count;
         field++)
        for (size_t index = 0; index < field->length; index++) {
            column *place = column_for(table, field->name, field->length > 1, index);
            if (place)
                place->fields[type] = field;
        }
}

static void write_header(agents_file *table) {
    const column *columns = BUFFER_ITEMS(column, &table->columns);
    size_t count = BUFFER_COUNT(column, &table->columns);
    bool taken = false;
    for (size_t at = 0; at < count; at++)
        taken |= !columns[at].array && strcasecmp(columns[at].name, "step") == 0;
    buffer *line = &table->file.pending, name = {0};
    buffer_printf(line, "id,type%s", !table->steps ? "" : taken ? ",own_step" : ",step");
    for (size_t at = 0; at < count; at++) {
        name.size = 0;
        buffer_add(line, ",", 1);
        if (buffer_printf(&name, columns[at].array ? "%s[%zu]" : "%s", columns[at].name, columns[at].index))
            csv_add_text(line, name.data);
    }
    buffer_add(line, "\n", 1);
    line->failed |= name.failed;
    buffer_free(&name);
}

bool agents_file_open(agents_file *table, const char *folder, const schema *rules, bool steps, fault *error) {
    *table = (agents_file){.rules = rules, .steps = steps};
    for (int type = 0; type < rules->type_count; type++)
        choose_position_columns(table, &rules->types[type]);
    for (int type = 0; type < rules->type_count; type++) {
        choose_field_columns(table, type);
        buffer_add(&table->type_names[type], ",", 1);
        csv_add_text(&table->type_names[type], rules->types[type].declared->name);
        if (table->columns.failed || table->type_names[type].failed)
            return fault_out_of_memory(error);
    }
    if (!output_open(&table->file, folder, "agents.csv", OUTPUT_WHOLE, error))
        return false;
    write_header(table);
    return true;
}

static char *print_columns(char *text, const agents_file *table, const agent_record *agent) {
    const column *columns = BUFFER_ITEMS(column, &table->columns);
    bool cell = table->rules->types[agent->type].cells;
    int64_t y = cell ? agent->id / table->rules->space.columns : 0;
    int64_t x = agent->id - y * table->rules->space.columns;
    for (const column *one = columns; one < columns + BUFFER_COUNT(column, &table->columns); one++) {
        *text++ = ',';
        if (cell && one->axis)
            text = print_signed(text, one->axis == 1 ? x : y);
        else if (one->fields[agent->type])
            text = print_field(text, one->fields[agent->type], agent->state, one->index);
    }
    return text;
}

bool agents_file_add(agents_file *table, const agent_record *agent, fault *error) {
    const buffer *name = &table->type_names[agent->type];
    buffer *pending = &table->file.pending;
    char *text =
        buffer_extend(pending, name->size + (BUFFER_COUNT(column, &table->columns) + 2) * (NUMBER_TEXT + 1));
    if (!text)
        return fault_out_of_memory(error);
    text = mempcpy(print_signed(text, agent->id), name->data, name->size);
    if (table->steps) {
        *text++ = ',';
        text = print_signed(text, agent->step);
    }
    text = print_columns(text, table, agent);
    *text++ = '\n';
    pending->size = (size_t)(text - pending->data);
    return output_drain(&table->file, error);
}

bool agents_file_close(agents_file *table, fault *error) { return output_close(&table->file, error); }

void agents_file_free(agents_file *table) {
    output_abandon(&table->file);
    buffer_free(&table->columns);
    for (int type = 0; type < HY_MAX_TYPES; type++)
        buffer_free(&table->type_names[type]);
}
