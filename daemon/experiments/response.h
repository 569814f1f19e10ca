/* How a sweep's metrics respond to its axes, summed in memory that does not grow with the runs. */
#pragma once

#include "daemon/experiments/design.h"
#include "daemon/experiments/job.h"
#include "daemon/experiments/statistics.h"

enum { MOST_BINS = 128, CLOUD_POINTS = 400 };

/* An axis as it is drawn. Each value has a bin, unless the axis is sampled or has too many. */
typedef struct {
    int axis, bins;
    bool binned;
    double low, high;
    int64_t levels[MOST_BINS]; /* the value in each bin, unless `binned`; ascending if they are numbers */
} grouping;

/* Means over one axis, or two, or none. */
typedef struct {
    grouping across, down;
    moments *cells; /* [down][across][metric] */
} response;

typedef struct {
    const design *plan;
    int metrics;
    response whole, single[MAX_AXES], pair; /* `pair` has cells only with two axes or more */
    buffer cloud;                           /* a run's number as a double, then its metrics; a few runs */
} responses;

/* Call responses_free either way. False if memory ran out. */
bool responses_open(responses *all, const design *plan, int metrics);
void responses_add(responses *all, const job_result *result);
void responses_free(responses *all);

const moments *response_at(const responses *all, const response *one, int down, int across, int metric);
/* A bin's value, or its middle. NaN if the values are words. */
double grouping_number(const design *plan, const grouping *along, int bin);
const char *grouping_name(const design *plan, const grouping *along, int bin, char room[VALUE_TEXT]);
