#include "daemon/input/links.h"

#include "daemon/input/spelling.h"

#include <inttypes.h>

#define FROM_NAMES "source|from|src|u|i|node1|node_1|id1|id_1|from_id|source_id|fromnodeid|ego|tail|start"
#define TO_NAMES                                                                                             \
    "target|to|dst|dest|destination|v|j|node2|node_2|id2|id_2|to_id|target_id|tonodeid|alter|head|end"
#define WEIGHT_NAMES "weight|weights|w|value|strength"
#define MATRIX_MARKET "%%MatrixMarket"

enum { NO_WEIGHT = MOST_COLUMNS + 1 };

/* The % of 50% starts no comment, nor does a # that starts a cell. */
static bool ends_cells(const char *line, const char *at) {
    if (*at == '%')
        return at == line || at[-1] == ' ' || at[-1] == '\t';
    return *at != '#' || (starts_comment(at) && (at == line || !strchr(",;|", at[-1])));
}

/* Cuts off a comment and NetworkX's {'weight': 2, ...}, and returns the inside of that, or NULL. */
static char *cut_line(char *line) {
    char *end = line;
    while (!ends_cells(line, end += strcspn(end, "#%{")))
        end++;
    bool attributes = *end == '{';
    int quotes = 0;
    for (const char *at = line; *end && at < end; at++)
        quotes += *at == '"';
    if (quotes % 2 && !(attributes && end[-1] == '"'))
        return NULL;
    end[-(quotes % 2)] = 0;
    return attributes ? end + 1 : NULL;
}

static bool is_numeric(const char *cell) {
    char plain[PLAIN_NUMBER_SIZE];
    const char *number = numeral_plain(&(decimal_marks){.point = true}, cell, true, plain);
    return number_read_real(number, &(double){0});
}

static bool find_named(const table *rows, const char *names, size_t *column) {
    for (size_t i = 0; i < rows->count; i++)
        if (choices_find(names, rows->cells[i]) >= 0) {
            *column = i;
            return true;
        }
    return false;
}

static bool names_both_ends(const table *rows) {
    size_t column;
    return find_named(rows, FROM_NAMES, &column) && find_named(rows, TO_NAMES, &column);
}

static bool starts_with_two_ids(const table *rows) {
    return rows->count >= 2 && is_numeric(rows->cells[0]) && is_numeric(rows->cells[1]) &&
           !strpbrk(rows->cells[0], " ,\t") && !strpbrk(rows->cells[1], " ,\t");
}

/* pandas and R leave the column of row numbers unnamed. */
static bool starts_with_index(const table *rows) {
    return rows->count >= 3 && !*rows->cells[0] && *rows->cells[1] && *rows->cells[2] &&
           !strpbrk(rows->cells[1], " \t");
}

/* Leaves the line split by the first separator with which it passes the test. */
static bool fits(table *rows, const char *line, bool (*test)(const table *rows)) {
    for (const char *separator = TABLE_SEPARATORS; *separator; separator++)
        if (table_try(rows, line, *separator) && test(rows)) {
            rows->marks.separator = *separator;
            return true;
        }
    return false;
}

static void take_header(links_file *file) {
    const table *rows = &file->rows;
    file->headed = true;
    file->first_line = rows->text.line + 1;
    file->columns = rows->count;
    file->from = 1, file->to = 2, file->weight = rows->count == 4 ? 3 : NO_WEIGHT;
    if (names_both_ends(rows)) {
        find_named(rows, FROM_NAMES, &file->from);
        find_named(rows, TO_NAMES, &file->to);
        file->weight = NO_WEIGHT;
    }
    find_named(rows, WEIGHT_NAMES, &file->weight);
    for (size_t i = 0; i < rows->count; i++)
        if (i != file->from && i != file->to && i != file->weight && *rows->cells[i])
            notice(file->remarks, "warning: %s:%" PRId64 ": the column \"%.100s\" is not used",
                   rows->text.path, rows->text.line, rows->cells[i]);
}

static bool has_an_id(const table *rows) {
    return rows->count && (is_numeric(rows->cells[0]) || (rows->count == 2 && is_numeric(rows->cells[1])));
}

/* What came before the first link, other than comments. */
typedef struct {
    int count;
    int64_t first, first_with_id;
} skipped_lines;

static bool take_first_link(links_file *file, skipped_lines above, bool sized) {
    table *rows = &file->rows;
    file->first_line = rows->text.line + sized;
    file->columns = rows->count;
    /* Spaces and tabs may be mixed. */
    if (rows->marks.separator == '\t')
        rows->marks.separator = ' ';
    if (above.first_with_id) {
        rows->text.line = above.first_with_id;
        return text_refuse(&rows->text,
                           "this is not a link between two ids; if it is a title, start it with #");
    }
    if (above.first)
        notice(file->remarks,
               "warning: %s:%" PRId64 ": taken for a title; links are read from the first two columns",
               rows->text.path, above.first);
    if (rows->count > 3)
        notice(file->remarks, "warning: %s: columns after the third are not used", rows->text.path);
    return true;
}

static bool find_start(links_file *file) {
    table *rows = &file->rows;
    skipped_lines above = {0};
    bool sized = false; /* a line of sizes comes before the links */
    for (char *line; above.count <= MOST_LINES_ABOVE && (line = text_line(&rows->text));) {
        if (strncmp(line, MATRIX_MARKET, strlen(MATRIX_MARKET)) == 0) {
            sized = true;
            file->symmetric = strcasestr(line, " symmetric") != NULL;
        }
        cut_line(line);
        if (!line[strspn(line, TABLE_SEPARATORS)])
            continue;
        if (fits(rows, line, starts_with_two_ids))
            return take_first_link(file, above, sized);
        if (fits(rows, line, names_both_ends) || fits(rows, line, starts_with_index)) {
            take_header(file);
            return true;
        }
        if (!above.count++)
            above.first = rows->text.line;
        if (!above.first_with_id && fits(rows, line, has_an_id))
            above.first_with_id = rows->text.line;
    }
    rows->text.line = above.first;
    return text_refuse(&rows->text, above.count
                                        ? "a link is two ids, which are whole numbers, and perhaps a weight"
                                        : "there are no links in the file");
}

/* False at the end, or on error. */
static bool next_row(links_file *file, char **attributes) {
    table *rows = &file->rows;
    for (char *line; (line = text_line(&rows->text));) {
        *attributes = cut_line(line);
        if (!table_split(rows, line))
            return false;
        if (!rows->count)
            continue;
        while (!*rows->cells[rows->count - 1])
            rows->count--;
        if (rows->count <= file->from || rows->count <= file->to)
            return text_refuse(&rows->text, "a link needs two ids");
        if (rows->count > file->columns && (file->headed || rows->count > 3))
            return text_refuse(&rows->text,
                               "the line has %zu values, but the first has %zu; a line is one link",
                               rows->count, file->columns);
        return true;
    }
    return false;
}

static void survey_weights(links_file *file) {
    table *rows = &file->rows;
    char plain[PLAIN_NUMBER_SIZE], *attributes;
    for (table_seek(rows, file->first_line); rows->text.line < LINES_SURVEYED && next_row(file, &attributes);)
        if (file->weight < rows->count)
            numeral_plain(&rows->marks, rows->cells[file->weight], false, plain);
}

bool links_open(links_file *file, const char *path, notices remarks, fault *error) {
    *file = (links_file){.remarks = remarks, .to = 1, .weight = 2};
    if (!table_open(&file->rows, path, error) || !find_start(file))
        return false;
    survey_weights(file);
    return !error->kind;
}

void links_close(links_file *file) { table_close(&file->rows); }

static bool read_end(table *rows, size_t column, hy_id *id) {
    char plain[PLAIN_NUMBER_SIZE];
    const char *number = table_number(rows, rows->cells[column], true, plain);
    return number &&
           ((number_read_integer(number, id) && *id >= 0 && *id < INT64_MAX) ||
            text_refuse(&rows->text, "an id is a whole number from 0, not \"%.100s\"", rows->cells[column]));
}

static bool next_link(links_file *file, input_link *link, char **attributes) {
    return next_row(file, attributes) && read_end(&file->rows, file->from, &link->from) &&
           read_end(&file->rows, file->to, &link->to);
}

bool links_collect_ids(links_file *file, id_set *ids) {
    fault *error = file->rows.text.error;
    input_link link;
    char *attributes;
    for (table_seek(&file->rows, file->first_line); !ids->failed && next_link(file, &link, &attributes);) {
        id_set_add(ids, link.from);
        id_set_add(ids, link.to);
    }
    return !error->kind && (!ids->failed || fault_out_of_memory(error));
}

/* The value of 'weight' or "weight", which NumPy 2 writes as np.float64(0.5). NULL if there is none. */
static char *weight_attribute(char *attributes) {
    for (char *key = attributes; (key = strstr(key, "weight")); key++) {
        char *after = key + strlen("weight"), *colon = after + strspn(after, "'\" ");
        if (key == attributes || !strchr("'\"", key[-1]) || colon == after || *colon != ':')
            continue;
        char *value = colon + 1;
        value[strcspn(value, ",})")] = 0;
        return text_trim(strchr(value, '(') ? strchr(value, '(') + 1 : value);
    }
    return NULL;
}

static bool read_weight(links_file *file, char *attributes, double *weight) {
    table *rows = &file->rows;
    char plain[PLAIN_NUMBER_SIZE];
    const char *given = attributes ? weight_attribute(attributes) : NULL, *number = given;
    if (!given && file->weight < rows->count && !cell_is_missing(rows->cells[file->weight]))
        number = table_number(rows, given = rows->cells[file->weight], false, plain);
    *weight = 1;
    return !given || (number && number_read_real(number, weight) && isfinite(*weight)) ||
           text_refuse(&rows->text, "a weight is a number, not \"%.100s\"", given);
}

static bool check_ends(links_file *file, const schema *rules, input_link link) {
    hy_id missing = schema_rank(rules, link.from) < 0 ? link.from
                    : schema_rank(rules, link.to) < 0 ? link.to
                                                      : -1;
    return missing < 0 ||
           text_refuse(&file->rows.text, "a link to nobody: no agent has the id %" PRId64, missing);
}

bool links_write(links_file *file, bool gave_agents, piece_writer *writer) {
    const schema *rules = writer->rules;
    text_file *text = &file->rows.text;
    input_link link;
    char *attributes;
    int64_t loops = 0;
    bool weights = false;
    for (table_seek(&file->rows, file->first_line); !writer->failed && next_link(file, &link, &attributes);) {
        if (!read_weight(file, attributes, &link.weight) || !(gave_agents || check_ends(file, rules, link)))
            return false;
        weights = weights || link.weight != 1;
        link.weight = rules->weighted ? link.weight : 1;
        if (link.from == link.to)
            loops++;
        else
            piece_put_link(writer, link);
        if (link.from != link.to && file->symmetric && rules->directed)
            piece_put_link(writer, (input_link){.from = link.to, .to = link.from, .weight = link.weight});
    }
    if (weights && !rules->weighted)
        notice(file->remarks, "warning: %s: the weights are not used, since %s has none", text->path,
               rules->model->name);
    if (loops)
        notice(file->remarks, "warning: %s: links from an agent to itself are left out (%" PRId64 ")",
               text->path, loops);
    return !text->error->kind;
}
