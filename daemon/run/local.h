/* A prepared run, carried out in this process. Nothing here is for an actor to call. Any number of runs may
 * share a runtime, each with a prepared_run of its own. */
#pragma once

#include "agents/report.h"
#include "daemon/run/prepared.h"

typedef struct local_run local_run;

/* Zeros give a run that reports only its outcome. */
typedef struct {
    /* An observer, which the caller has spawned on the runtime, */
    hy_address observer;
    struct observer *follower; /* optional: that observer, to have observer_follow called in time */
    /* and these, each optional, called on a worker, one at a time. `final` gets the pieces of the last state.
     */
    void (*row)(void *context, const metric_row *row);
    piece_sink final;
    void *context;

    hy_address keeper;   /* of checkpoints */
    piece_source resume; /* replaces the input */
    bool paused;
} local_wiring;

/* `run` must last until local_finish. NULL on error. */
local_run *local_start(hy_runtime *runtime, prepared_run *run, local_wiring wiring, fault *error);
/* The conductor, for MAIL_STOP and the like. */
hy_address local_lead(const local_run *running);
/* Whether the run ended within `timeout`. */
bool local_wait(local_run *running, int64_t timeout);
/* Waits for the end and frees `running`. The caller frees the outcome; see its `ending`
 * and `error`. It is never NULL. */
outcome *local_finish(local_run *running);
