/* One run for `hyla verify`. It is a process of its own, so that a model's C variables start afresh. */
#pragma once

#include "daemon/run/prepared.h"

#include <limits.h>

typedef struct {
    const char *settings; /* "PATH=VALUE PATH=VALUE" */
    bool resumed;         /* stops halfway, and goes on from its checkpoint */
} probe_plan;

typedef struct {
    char folder[PATH_MAX / 2];
    int64_t steps; /* completed */
    char digest[32];
    bool to_goal; /* only the goal agent need have reached the last step */
} probe;

/* Adds the plan's settings. */
bool probe_plan_apply(probe_plan plan, scenario *chosen, fault *error);
/* Runs at most `steps` of the scenario under the plan alone, replacing what is in the probe's folder. */
bool probe_run(probe *result, const prepared_run *run, probe_plan plan, int64_t steps, fault *error);
