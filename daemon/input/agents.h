/* input.agents: a CSV file, read once for its ids and once more, when there is a schema, for the agents. */
#pragma once

#include "agents/piece.h"
#include "daemon/input/id_set.h"
#include "daemon/input/table.h"
#include "daemon/run/notice.h"

/* Where a column goes in an agent of one type. */
typedef struct {
    size_t column;
    const hy_field *field;
    size_t index;
} column_use;

enum { NO_COLUMN = -1 };

typedef struct {
    table rows;
    const hy_model *model;
    int type_count, cell_type;
    int64_t first_line;
    size_t columns;
    bool row_names;  /* each row starts with a cell that the header lacks */
    bool from_a_run; /* it has just the columns of an agents.csv, so an id field may name the dead */
    notices remarks;
    long id, type, x, y;       /* columns */
    buffer uses[HY_MAX_TYPES]; /* of column_use */
    int64_t first_unnumbered;  /* the id of the first row that has none */
} agents_file;

/* Finds the header. `cell_type` and `cells` describe the agents that are cells: -1 and 0 if there are none.
 * Call agents_close either way. */
bool agents_open(agents_file *file, const char *path, const hy_model *model, int cell_type, int64_t cells,
                 notices remarks, fault *error);
/* Adds the ids of those that are not cells. */
bool agents_collect_ids(agents_file *file, id_set *ids);
/* Writes every agent, cells that have no row too. */
bool agents_write(agents_file *file, piece_writer *writer);
void agents_close(agents_file *file);
