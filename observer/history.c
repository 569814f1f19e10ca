#include "observer/history.h"

int64_t history_last(const history *past) {
    return past->rows.size ? history_row(past, history_count(past) - 1)->step : -1;
}

size_t history_until(const history *past, int64_t step) {
    size_t low = 0, high = history_count(past);
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (history_row(past, middle)->step <= step)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Leaves one row for each of HISTORY_ROWS / 4 equal spans of the older half. */
static void thin(history *past) {
    size_t stride = history_stride(past), kept = 0;
    int64_t span = history_row(past, HISTORY_ROWS / 2)->step / (HISTORY_ROWS / 4) + 1, previous = -1;
    for (size_t at = 0; at < HISTORY_ROWS; at++) {
        const metric_row *row = history_row(past, at);
        if (at < HISTORY_ROWS / 2 && row->step / span == previous)
            continue;
        previous = row->step / span;
        memmove(past->rows.data + kept++ * stride, row, stride);
    }
    past->rows.size = kept * stride;
}

bool history_add(history *past, int64_t step, const double *values) {
    if (step <= history_last(past))
        past->rows.size = history_until(past, step - 1) * history_stride(past);
    if (history_count(past) == HISTORY_ROWS)
        thin(past);
    metric_row *row = buffer_extend(&past->rows, history_stride(past));
    if (!row)
        return false;
    row->step = step;
    memcpy(row->values, values, (size_t)past->columns * sizeof *values);
    return true;
}
