/* What differs between two runs that should be the same. */
#pragma once

#include "daemon/commands/verify/probe.h"

typedef struct {
    bool found;
    int64_t step;
    hy_id agent; /* the lowest that differs, or HY_NOBODY */
    char text[512];
} difference;

/* Compares agents, then layers, then metrics. False on error. */
bool difference_between(const schema *rules, const probe *expected, const probe *other, difference *first,
                        fault *error);
