/* One run of an experiment, as the command hands it to a worker process and gets it back. */
#pragma once

#include "daemon/scenario/scenario.h"
#include "transports/endpoint.h"

#include <hyla/actor.h>
#include <hyla/model.h>

enum { CURVE_ROWS = 256 };

typedef struct {
    int64_t index;
    bool curve, picture; /* what to bring back beside the outcome */
    bool rehearsal;      /* only prepare the run */
    int threads;         /* batch_run sets this and the next */
    bool on_nodes;
} job;

typedef struct {
    int64_t index;
    fault error;   /* of no kind unless the run failed */
    bool lost;     /* it failed for want of its nodes */
    bool refused;  /* by its node */
    bool one_node; /* it would use only the first of its nodes */
    bool partial;
    int64_t steps, updates, messages, bytes;
    uint64_t digest;
    double seconds, memory;
    double metrics[HY_MAX_METRICS];
    /* Rows of doubles: a step, then every metric. At most CURVE_ROWS, evenly spaced, and then the last. */
    buffer curve;
    uint64_t history; /* job_history, which outlasts the curve */
    buffer picture;   /* a PNG file, or empty */
    buffer remarks;   /* warnings about its input and its model, each with its zero byte */
} job_result;

/* The scenario of a job, for the caller to free. It is called in the command and again in the worker. */
typedef scenario *job_maker(void *context, int64_t index, fault *error);

typedef struct {
    const hy_model *model;
    job_maker *make;
    void *context;
    const endpoint *nodes;
    int node_count;
} job_setting;

/* Carries out a job in this process, or from it. `*runtime` starts as NULL, and is kept for the next job. */
void job_perform(const job_setting *setting, const job *task, hy_runtime **runtime, job_result *result);
void job_result_free(job_result *result);
/* A hash of the digest and the curve. */
uint64_t job_history(const job_result *result);

static inline int model_metric_count(const hy_model *model) {
    int count = 0;
    while (count < HY_MAX_METRICS && model->metrics[count].name)
        count++;
    return count;
}

static inline bool strategy_races(strategy which) {
    return which == STRATEGY_CONCURRENT || which == STRATEGY_ACTOR;
}
