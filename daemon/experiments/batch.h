/* Many runs, shared among worker processes so as to fill this machine's cores, or some daemons. */
#pragma once

#include "daemon/experiments/job.h"

enum { REMARKS_TOLD = 32 };

typedef struct {
    /* A job whose scenario has plan.nodes goes to the nodes: to one of them, or with `in_turn` to all. */
    job_setting setting;
    /* Gives the next job, or false. */
    bool (*next)(void *context, job *task);
    /* Gets each job's result once, in any order, and may take its buffers. False ends the batch. */
    bool (*take)(void *context, job_result *result, fault *error);
    int64_t done, total;         /* jobs before this batch, and with it */
    int cores;                   /* here, or on each node */
    bool in_turn;                /* one job at a time, for timing */
    int64_t timeout;             /* of one run, or 0 */
    double memory;               /* that one run needs; batch_rehearse raises it */
    uint64_t told[REMARKS_TOLD]; /* hashes of the warnings that were printed, since most runs give the same */
    int told_count;
} batch;

/* Whether a job would be accepted. The model's set-up runs in a worker. */
bool batch_rehearse(batch *work, job task, fault *error);
/* False if it was interrupted, or ran out of nodes. Jobs that a node loses or refuses go to others. */
bool batch_run(batch *work, fault *error);
