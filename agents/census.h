/* Metrics and the digest, gathered in parts. However agents are grouped, the merged result has the same bits.
 */
#pragma once

#include "agents/exact_sum.h"
#include "agents/schema.h"

typedef struct {
    exact_sum sum;
    int64_t count;
    double low, high;
} gauge;

/* Plain bytes, census_size of them, so that it can be mailed. For HY_TOTAL it holds one step's tallies. */
typedef struct {
    int64_t agents;
    int64_t gauge_count;
    gauge gauges[];
} census;

size_t census_size(const schema *rules);
/* Free it with free. */
census *census_new(const schema *rules);
void census_clear(census *counted, const schema *rules);
/* Adds `count` living agents whose states lie `stride` apart. */
void census_add(census *counted, const schema *rules, int type, const void *states, size_t stride,
                size_t count);
/* Takes one out again. Minima and maxima cannot be, so ask census_reversible first. */
void census_remove(census *counted, const schema *rules, int type, const void *state);
void census_add_cells(census *counted, const schema *rules, int layer, const double *values, size_t count);
void census_remove_cell(census *counted, const schema *rules, int layer, double value);
bool census_reversible(const schema *rules);
void census_merge(census *into, const census *from);
double census_value(const census *counted, const schema *rules, int metric_index);

/* A run's digest is the sum, wrapping, of these over every living agent and every cell of every layer. */
uint64_t digest_agent(const schema *rules, int type, hy_id id, const void *state);
uint64_t digest_cell(int layer, hy_cell cell, double value);
