/* Picking the entries of a lineup that lie within a distance. */
#pragma once

#include "coordinator/habitat/index.h"

typedef struct {
    uint32_t first, end;
} run;

typedef struct {
    const lineup *line;
    const space *world;
    hy_point centre;
    double square;
    hy_id self;
    size_t size;
    bool wraps; /* some candidate may lie across an edge */
    intptr_t *at;
    double *x, *y, *z;
} sieve;

/* Fills in the arrays of `through`, and returns how many it found. They need LINEUP_SPARE more places than
 * the runs have entries. `lanes` is from sift_lanes, and does not change the result. */
size_t sift(const sieve *through, const run *runs, size_t run_count, int lanes);
