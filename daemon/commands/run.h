/* What `hyla run` shares with runs on nodes. */
#pragma once

#include "daemon/commands/command.h"
#include "daemon/run/results.h"

typedef struct {
    prepared_run *run;        /* its settings suit `outputs` */
    const arguments *given;   /* for --json and --detach */
    observer_options outputs; /* its folder is made; with --detach there is none, unless resuming */
    piece_source source;      /* the input, or the checkpoint to go on from */
    int64_t resumed_step;     /* or -1 */
    bool paused;
} run_request;

/* For a run with plan.nodes or --detach. As command.run. */
int run_on_nodes(const run_request *request, fault *error);

typedef struct {
    hy_runtime *runtime;
    hy_address lead;
    const observer *watching;
    bool (*wait)(void *running, int64_t timeout); /* whether it has ended */
    void *running;
} run_underway;

/* Shows progress until the run ends, and stops it at an interrupt. */
void run_attend(const run_request *request, run_underway run);
/* Prints where the page and the feed are. */
void run_announce(const observer *watching);
/* After run_conclude, keeps the page alive for a person at a terminal, until Enter or an interrupt. */
void run_linger(const observer *watching);
/* Prints the summary of an ended run, as JSON if asked, or sets `error`. Returns the exit status. */
int run_conclude(const run_request *request, const outcome *end, fault *error);
