/* The charts of a sweep's report. */
#pragma once

#include "daemon/experiments/response.h"

/* Adds those of one metric: two axes together, as curves or a heat map, and each axis alone. */
void sweep_charts(buffer *page, const responses *all, int metric, const char *name);
