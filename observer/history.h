/* The rows of metrics so far, in bounded memory: all the latest ones, and older ones evenly thinned. Set
 * `columns` and zero the rest. */
#pragma once

#include "agents/report.h"

enum { HISTORY_ROWS = 1 << 15 };

typedef struct {
    int columns;
    buffer rows;
} history;

static inline size_t history_stride(const history *past) {
    return sizeof(metric_row) + (size_t)past->columns * sizeof(double);
}

static inline size_t history_count(const history *past) { return past->rows.size / history_stride(past); }

static inline const metric_row *history_row(const history *past, size_t index) {
    return (const void *)(past->rows.data + index * history_stride(past));
}

/* The step of the last row, or -1. */
int64_t history_last(const history *past);
/* How many rows are at or before a step. */
size_t history_until(const history *past, int64_t step);
/* Replaces any rows from this step on. */
bool history_add(history *past, int64_t step, const double *values);
