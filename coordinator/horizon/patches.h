/* Layers are cut into square patches. Each is an entity, whose public state is its cells of every layer. */
#pragma once

#include "coordinator/horizon/horizon.h"

/* The cells of a patch: `rows` runs of `columns`, from the corner `first`. */
typedef struct {
    hy_cell first;
    int columns, rows;
} patch_extent;

/* Makes them, with zeros, and no clock. */
bool patches_open(horizon *h);
/* Sets their clocks to the end of a step. */
void patches_start(horizon *h, int64_t step);

/* The patch that holds a cell, and the index of the cell's value among its doubles. */
entity *patches_locate(const horizon *h, int layer, hy_cell cell, size_t *offset);
patch_extent patches_extent(const horizon *h, const entity *patch);
/* One run of cells, as of the last whole phase. */
const double *patches_row(const horizon *h, const entity *patch, int layer, int row);

/* Applies the effects in `h->sorted` to a patch's values. */
void patches_take(const horizon *h, double *values);
/* Runs the next stage; returns the next clock, or BLOCKED. */
moment patches_stage(horizon *h, entity *patch);
