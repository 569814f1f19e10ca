/* One setting that a sweep varies, and the values it takes. */
#pragma once

#include "daemon/scenario/scenario.h"

enum { MOST_VALUES = 1000000, VALUE_TEXT = 64 };

typedef struct {
    const char *path, *place; /* the scenario's */
    /* A listed axis has `count` values. A sampled one has a range, cut into `count` equal strata. */
    int64_t count;
    buffer text, offsets; /* each value with its zero byte, and a size_t for where it starts */
    bool sampled, whole, numeric;
    double low, high;
    uint64_t key;     /* of the sample's randomness */
    uint32_t *strata; /* the stratum of each sample */
} axis;

/* `values` is a list of values and ranges, FROM:TO:STEP or FROM:TO. With `samples`, a lone FROM:TO is
 * sampled. Set `path`, `place`, `whole` and `key`, and zero the rest. Call axis_free either way. */
bool axis_read(axis *along, const char *values, int64_t samples, fault *error);
void axis_free(axis *along);
/* The text of a value, which may be put in `room`. */
const char *axis_value(const axis *along, int64_t level, char room[VALUE_TEXT]);
/* NaN unless the axis is numeric. */
double axis_number(const axis *along, int64_t level);
