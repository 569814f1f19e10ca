/* The runs of a sweep, in their fixed order: the first listed axis changes slowest, then come the samples of
 * the Latin hypercube, and the seed changes fastest. A point is one value of each axis. */
#pragma once

#include "daemon/experiments/axis.h"

#include <hyla/model.h>

enum { MAX_AXES = 32, MOST_RUNS = 100000000 };

typedef struct {
    const scenario *base;
    axis axes[MAX_AXES];
    int axis_count;
    axis seed_list; /* if `seed` is varied; else the seeds count up from the scenario's */
    int64_t samples, points, seeds, runs;
} design;

/* From the sweep section of `base`, which must outlast it. Call design_free either way. */
bool design_read(design *plan, const scenario *base, const hy_model *model, fault *error);
void design_free(design *plan);

/* The place in an axis of a point's value. */
int64_t design_level(const design *plan, int64_t point, int which);
const char *design_value(const design *plan, int64_t point, int which, char room[VALUE_TEXT]);
uint64_t design_seed(const design *plan, int64_t run);
/* Gives `chosen` one value of an axis. A path is taken from the file that named it. */
bool design_apply(const axis *along, const char *value, scenario *chosen, fault *error);
scenario *design_scenario(const design *plan, int64_t run, fault *error);
/* Gives `chosen`, a copy of the base, the varied files by their absolute paths. */
bool design_anchor_files(const design *plan, scenario *chosen, fault *error);
/* Adds "PATH=VALUE, PATH=VALUE". */
void design_describe(const design *plan, int64_t point, buffer *text);
