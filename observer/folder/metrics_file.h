/* metrics.csv. Rows here hold the metrics that are not hidden. */
#pragma once

#include "agents/report.h"
#include "observer/folder/output.h"
#include "observer/history.h"

typedef struct {
    output file;
    int columns;
    int64_t every;
    int64_t last; /* step, or -1 */
} metrics_file;

/* With `resume`, keeps the whole rows that are there, and adds them to `past` unless that is NULL. */
bool metrics_file_open(metrics_file *table, const char *folder, const schema *rules, int64_t every,
                       bool resume, history *past, fault *error);
/* Replaces any rows from this step on. */
bool metrics_file_add(metrics_file *table, int64_t step, const double *values, fault *error);
/* Drops the rows after a step. */
bool metrics_file_cut(metrics_file *table, int64_t step, fault *error);
