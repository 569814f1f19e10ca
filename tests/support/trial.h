/* Runs a model inside a test, and keeps all that it reports. Link `trial_dep`.
 *
 *     trial_result *run = trial_run(&(trial){.model = trial_model("life"), .params = "width=8 torus=false",
 *                                            .settings = {.steps = 10, .threads = 2}, .nodes = 3});
 *
 * A mistake in the trial itself, or a run that hangs, fails the cmocka test. */
#pragma once

#include "coordinator/conductor.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

typedef struct trial_result trial_result;

typedef struct {
    const hy_model *model;
    const char *params; /* "name=value name=value"; a value is a number, true, false or one of `choices` */
    uint64_t seed;
    run_settings settings;
    int nodes;   /* conductors, which share one runtime; 0 is 1 */
    int workers; /* of that runtime; 0 is `settings.threads`, and at least 2 */
    /* Above 0: mail between conductors keeps its order, but some waits for up to this many nanoseconds. */
    int64_t jitter;
    /* Optional. Gets all the observer's mail, in the observer's actor, and may send orders to the lead. */
    void (*watcher)(void *context, hy_actor *self, hy_address lead, const hy_mail *mail);
    void *watcher_context;

    /* Input, in clean form. A file name is relative to the source folder. */
    const char *agents_file, *agents_text; /* CSV with a header; columns id, type and any fields */
    const input_link *links;               /* the agents are their ends, unless agents are given too */
    size_t link_count;
    const double *layers[HY_MAX_LAYERS]; /* each of `columns` by `rows` */
    int64_t columns, rows;

    bool checkpoints;              /* keep the last one, as `settings` bring them or else at the last step */
    const trial_result *resume;    /* start from its checkpoint; give the same model, params and seed */
    const char *checkpoint_folder; /* also write checkpoints there */
    const char *resume_folder;     /* start from the newest there */
    bool may_fail;                 /* otherwise a refusal or a failed run fails the test */
} trial;

struct trial_result {
    schema *rules; /* NULL if the parameters were refused */
    outcome *end;  /* never NULL; a refusal is ENDED_FAILED with `end->error` */
    size_t row_count;
    agent_record *agents; /* of the final frame, by id */
    size_t agent_count;
    double *layers[HY_MAX_LAYERS];
    int64_t checkpoint_step;        /* or -1 */
    buffer rows, frame, checkpoint; /* metric_rows, and pieces, end to end */
};

/* A bundled model. */
const hy_model *trial_model(const char *name);
trial_result *trial_run(const trial *what);
void trial_free(trial_result *run);

const metric_row *trial_row(const trial_result *run, size_t index);
/* From the row of that step, which must be there. */
double trial_metric(const trial_result *run, const char *name, int64_t step);
double trial_last(const trial_result *run, const char *name);
/* NULL if there is no such agent at the end. */
const agent_record *trial_agent(const trial_result *run, hy_id id);
double trial_field(const trial_result *run, const agent_record *agent, const char *name);

/* Fails the test, saying `what` and where they first differ, unless both have the same last step, agents,
 * layers and digest, and `run`'s rows are the last of `expected`'s. */
void trial_assert_same(const trial_result *expected, const trial_result *run, const char *what);

#define assert_near(value, expected, tolerance)                                                              \
    trial_assert_near(value, expected, tolerance, __FILE__, __LINE__)
void trial_assert_near(double value, double expected, double tolerance, const char *file, int line);
/* Fails the test unless the run failed with a message that holds `text`. Frees the run. */
void trial_assert_fails(trial_result *run, const char *text);
