/* One scenario run in several ways, its arms, on the same seeds. */
#pragma once

#include "daemon/experiments/experiment.h"
#include "daemon/experiments/journal.h"
#include "daemon/experiments/verdict.h"
#include "daemon/scenario/strategy_name.h"

#include <jansson.h>

enum { CURVE_SEEDS = 100, ARM_NAME_SIZE = 96 };

typedef struct {
    char name[ARM_NAME_SIZE];
    char strategy[STRATEGY_NAME_SIZE]; /* empty for the scenario's own */
    char settings[256];                /* "PATH=VALUE PATH=VALUE" */
    bool on_all_nodes;
    uint64_t seed_offset;
    buffer picture; /* of the first seed */
} arm;

typedef struct {
    char *reason; /* NULL unless it failed */
    bool succeeded, partial;
    int64_t steps, updates, messages, bytes;
    uint64_t digest, history; /* `history` is a hash of the curve */
    double seconds;
    buffer curve; /* for the first CURVE_SEEDS seeds */
} replicate;

typedef struct {
    experiment trial;
    const char *heading; /* of the arms' column */
    arm arms[MAX_ARMS];
    int arm_count;
    int64_t seeds;
    bool observed;     /* runs bring curves and pictures */
    bool folder_named; /* by --out or output.dir, so that another comparison would meet this one */

    replicate *runs; /* [arm][seed] */
    double *values;  /* [metric][arm][seed]; NaN for a failed run */
    journal *log;
    int64_t next_job, succeeded, failed;
} comparison;

/* Call comparison_close either way. */
bool comparison_open(comparison *test, const arguments *given, int64_t usual_seeds, fault *error);
void comparison_close(comparison *test);
/* Adds an arm if its runs would be accepted. */
bool comparison_add(comparison *test, const arm *way, fault *error);
/* Makes the folder and the runs that it lacks, and writes results.csv. False also if every run failed. */
bool comparison_run(comparison *test, fault *error);
/* Writes compare.json, which it releases, and the report, and prints the JSON or `text`. */
bool comparison_publish(comparison *test, json_t *figures, buffer *page, buffer *text, fault *error);

static inline const replicate *comparison_at(const comparison *test, int which, int64_t seed) {
    return &test->runs[which * test->seeds + seed];
}

/* Over the runs of an arm that did not fail. */
typedef struct {
    moments seconds, steps, updates, messages, bytes;
} arm_costs;

arm_costs comparison_costs(const comparison *test, int which);
/* The name, settings, failures and costs. */
json_t *comparison_arm_json(const comparison *test, int which);

/* The two kinds of comparison. Each opens `test`. */
bool compare_strategies(comparison *test, const arguments *given, fault *error);
bool compare_plans(comparison *test, const arguments *given, fault *error);
