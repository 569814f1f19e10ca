/* Finding the header of a CSV file of agents, and matching its columns to fields. */
#include "agents/field.h"
#include "daemon/input/agents.h"
#include "daemon/input/spelling.h"

#include <stdlib.h>
#include <strings.h>

enum { NAME_SIZE = 128, MOST_WARNINGS = 5 };

/* NumPy starts its header with a #, and people put spaces where a field has underscores. */
static void tidy_name(const char *cell, char name[NAME_SIZE]) {
    snprintf(name, NAME_SIZE, "%s", cell + strspn(cell, "# "));
    for (char *space = name; (space = strchr(space, ' '));)
        *space = '_';
}

/* An array's elements are name[0], or name.0. and name_0 as R and others rewrite that. */
static bool names_element(const hy_field *field, const char *name, size_t *index) {
    size_t length = strlen(field->name);
    if (strncasecmp(name, field->name, length) != 0 || !name[length] || !strchr("[._", name[length]) ||
        name[length + 1] < '0' || name[length + 1] > '9')
        return false;
    char *end;
    *index = strtoul(name + length + 1, &end, 10);
    return *index < field->length && (!*end || (strchr("].", *end) && !end[1]));
}

static bool find_use(const hy_type *type, const char *name, column_use *use) {
    use->index = 0;
    use->field = field_named(type->fields, name);
    if (use->field)
        return use->field->length == 1;
    for (use->field = type->fields; use->field < type->fields + field_count(type->fields); use->field++)
        if (use->field->length > 1 && names_element(use->field, name, &use->index))
            return true;
    return false;
}

static long *own_column(agents_file *file, const char *name) {
    long *columns[] = {&file->id, &file->type, &file->x, &file->y};
    int place = choices_find(file->cell_type < 0 ? "id|type" : "id|type|x|y", name);
    return place < 0 ? NULL : columns[place];
}

static int known_names(agents_file *file) {
    int known = 0;
    for (size_t i = 0; i < file->rows.count; i++) {
        char name[NAME_SIZE];
        tidy_name(file->rows.cells[i], name);
        bool used = own_column(file, name) != NULL;
        for (int type = 0; !used && type < file->type_count; type++)
            used = find_use(&file->model->types[type], name, &(column_use){0});
        known += used;
    }
    return known;
}

/* Unless most of its words are names, a line split at blanks is more likely a sentence. */
static bool is_plausible(const agents_file *file, char separator, int known) {
    return separator != ' ' || 2 * (size_t)known > file->rows.count;
}

/* The header is the line, and the separator the one, that give the most known names. */
static bool find_header(agents_file *file, int64_t *header) {
    table *rows = &file->rows;
    int most = 0;
    bool empty = true;
    for (const char *line; rows->text.line <= MOST_LINES_ABOVE && (line = text_line(&rows->text));)
        for (const char *separator = TABLE_SEPARATORS; *separator; separator++) {
            if (*separator != ',' && !strchr(line, *separator))
                continue;
            if (!table_try(rows, line, *separator))
                return false;
            empty = empty && !rows->count;
            int known = known_names(file);
            if (known > most && is_plausible(file, *separator, known)) {
                most = known;
                *header = rows->text.line;
                rows->marks.separator = *separator;
            }
        }
    rows->text.line = 0;
    const char *example = file->model->types[0].fields[0].name;
    if (!most && empty)
        return text_refuse(&rows->text, "the file is empty");
    if (!most)
        return text_refuse(
            &rows->text,
            "no line names the columns; start with a header such as id,%s (hyla models %s lists the fields)",
            example ? example : "type", file->model->name);
    return !rows->text.error->kind;
}

static bool is_taken(const buffer *uses, column_use use) {
    for (size_t i = 0; i < BUFFER_COUNT(column_use, uses); i++)
        if (BUFFER_ITEMS(column_use, uses)[i].field == use.field &&
            BUFFER_ITEMS(column_use, uses)[i].index == use.index)
            return true;
    return false;
}

static bool match_column(agents_file *file, size_t column, const char *name, bool *used) {
    long *own = own_column(file, name);
    bool twice = own && *own != NO_COLUMN;
    if (own)
        *own = (long)column;
    *used = own != NULL;
    for (int type = 0; type < file->type_count; type++) {
        column_use use = {.column = column};
        if (!find_use(&file->model->types[type], name, &use))
            continue;
        twice = twice || is_taken(&file->uses[type], use);
        *used = true;
        if (!BUFFER_PUSH(column_use, &file->uses[type], use))
            return fault_out_of_memory(file->rows.text.error);
    }
    return !twice || text_refuse(&file->rows.text, "two columns are named %s", name);
}

/* The row numbers that pandas and R write. */
static bool is_index(size_t column, const char *name) {
    return !*name || strncmp(name, "Unnamed:", strlen("Unnamed:")) == 0 ||
           (column == 0 && (strcmp(name, "X") == 0 || strcmp(name, "...1") == 0));
}

static void warn_unused(const agents_file *file, const char *name, notices remarks) {
    guess nearest = {.typed = name};
    for (int type = 0; type < file->type_count; type++)
        for (int i = 0; i < field_count(file->model->types[type].fields); i++)
            guess_consider(&nearest, file->model->types[type].fields[i].name);
    notice(remarks, "warning: %s:%lld: the column \"%s\" is not used%s", file->rows.text.path,
           (long long)file->rows.text.line, name, guess_phrase(&nearest, ""));
}

static bool has_column(const table *rows, const char *name) {
    for (size_t i = 0; i < rows->count; i++)
        if (strcmp(rows->cells[i], name) == 0)
            return true;
    return false;
}

static bool has_every_field(const agents_file *file) {
    for (int type = 0; type < file->type_count; type++) {
        const hy_field *fields = file->model->types[type].fields;
        size_t elements = 0;
        for (int i = 0; i < field_count(fields); i++)
            elements += fields[i].length;
        if (BUFFER_COUNT(column_use, &file->uses[type]) != elements)
            return false;
    }
    return true;
}

static bool match_columns(agents_file *file, notices remarks) {
    table *rows = &file->rows;
    int unused = 0;
    /* R names its row numbers X, which must not be taken for x. */
    size_t first = strcmp(rows->cells[0], "X") == 0 && has_column(rows, "x");
    for (size_t column = first; column < rows->count; column++) {
        char name[NAME_SIZE];
        bool used;
        tidy_name(rows->cells[column], name);
        if (!match_column(file, column, name, &used))
            return false;
        if (!used && !is_index(column, name) && ++unused <= MOST_WARNINGS)
            warn_unused(file, name, remarks);
    }
    if (unused > MOST_WARNINGS)
        notice(remarks, "warning: %s: %d more columns are not used", rows->text.path, unused - MOST_WARNINGS);
    if (file->type == NO_COLUMN && file->type_count > 1)
        notice(remarks, "warning: %s: there is no column \"type\", so every row has the type %s",
               rows->text.path, file->model->types[0].name);
    file->from_a_run = file->id != NO_COLUMN && file->type == file->id + 1 && has_every_field(file);
    for (file->columns = rows->count; !*rows->cells[file->columns - 1];)
        file->columns--;
    if (file->cell_type >= 0 && (file->x == NO_COLUMN) != (file->y == NO_COLUMN))
        return text_refuse(&rows->text,
                           "a cell is found by both x and y, but one of those columns is missing");
    return true;
}

/* R's write.table quotes its header, and leaves the quoted row names out of it. */
static bool look_for_row_names(agents_file *file) {
    table *rows = &file->rows;
    const char *line = text_line(&rows->text);
    file->row_names = line && *line == '"' && table_try(rows, line, rows->marks.separator) &&
                      rows->count == file->columns + 1 && *rows->cells[file->columns];
    return !rows->text.error->kind;
}

bool agents_open(agents_file *file, const char *path, const hy_model *model, int cell_type, int64_t cells,
                 notices remarks, fault *error) {
    *file =
        (agents_file){.model = model, .cell_type = cell_type, .first_unnumbered = cells, .remarks = remarks};
    file->id = file->type = file->x = file->y = NO_COLUMN;
    while (file->type_count < HY_MAX_TYPES && model->types[file->type_count].name)
        file->type_count++;
    int64_t header = 0;
    if (!table_open(&file->rows, path, error) || !find_header(file, &header))
        return false;
    table_seek(&file->rows, header);
    char *line = text_line(&file->rows.text);
    bool quoted = line && *line == '"';
    if (!line || !table_split(&file->rows, line) || !file->rows.count)
        return text_refuse(&file->rows.text, "the header cannot be read");
    file->first_line = file->rows.text.line + 1;
    if (file->rows.marks.separator == ' ' && strcmp(file->rows.cells[0], "#") == 0 && file->rows.count > 1)
        table_drop_first(&file->rows);
    return match_columns(file, remarks) && (!quoted || look_for_row_names(file));
}

void agents_close(agents_file *file) {
    table_close(&file->rows);
    for (int type = 0; type < HY_MAX_TYPES; type++)
        buffer_free(&file->uses[type]);
}
