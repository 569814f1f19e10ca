/* input.links: an edge list. It is read once for its ids if it gives the agents, and once for the links. */
#pragma once

#include "agents/piece.h"
#include "daemon/input/id_set.h"
#include "daemon/input/table.h"
#include "daemon/run/notice.h"

typedef struct {
    table rows;
    notices remarks;
    int64_t first_line;
    size_t from, to, weight; /* columns; `weight` may be past the last */
    size_t columns;          /* of the header, or else of the first link */
    bool headed;
    bool symmetric; /* a Matrix Market file that lists half of its entries */
} links_file;

/* Call links_close either way. */
bool links_open(links_file *file, const char *path, notices remarks, fault *error);
bool links_collect_ids(links_file *file, id_set *ids);
/* Unless the file gave the agents, each end is checked against the founders. */
bool links_write(links_file *file, bool gave_agents, piece_writer *writer);
void links_close(links_file *file);
