/* Which node owns what. A space is cut into strips, from top to bottom; where it has cells that matter, a
 * strip is a row of them. Each node owns a band of strips, and their cells. */
#pragma once

#include "agents/report.h"
#include "coordinator/settings.h"

typedef enum {
    OWNED_BY_PLACE, /* and, until they are settled or if they have no place, by id */
    OWNED_BY_ID,    /* founders in ranges, which keeps together what a network numbers together */
    OWNED_AT_RANDOM
} ownership;

typedef struct {
    const schema *rules;
    int rank, nodes;
    ownership way;
    bool settled;
    int64_t strips;
    double scale;     /* strips to a unit of length */
    int64_t cell_ids; /* ids below this are of cells' agents */
    /* Node n has from [n] to before [n + 1]: of the strips, and of the ranks of the other founders. */
    int64_t strip_borders[MAX_NODES + 1], rank_borders[MAX_NODES + 1];
    uint8_t *owners; /* if a network has been split by its links: of each founder, by rank, in place of the
                        ranges */
} territory;

void territory_init(territory *land, const schema *rules, split_method split, int rank, int nodes);
int territory_strip_owner(const territory *land, int64_t strip);
/* The owner by id. For agents that `territory_roams` says go by place, it holds only until they are settled.
 */
int territory_home(const territory *land, hy_id id);
int territory_owner(const territory *land, int type, hy_id id, const void *state);

/* Whether the id alone does not tell who owns an agent. */
static inline bool territory_roams(const territory *land, hy_id id) {
    return land->way == OWNED_BY_PLACE && land->settled && id >= land->cell_ids;
}

static inline int64_t territory_strip(const territory *land, double y) {
    return bucket_along(y, land->scale, land->strips);
}

static inline bool territory_has_strip(const territory *land, int64_t strip) {
    return strip >= land->strip_borders[land->rank] && strip < land->strip_borders[land->rank + 1];
}

static inline int territory_cell_owner(const territory *land, hy_cell cell) {
    return land->nodes == 1 ? 0 : territory_strip_owner(land, cell / land->rules->space.columns);
}

/* The strips that a query may touch. */
bucket_span territory_strips_around(const territory *land, double y, double radius);
