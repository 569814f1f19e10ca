/* What `hyla run` shares with runs on nodes. */
#pragma once

#include "agents/report.h"
#include "daemon/commands/command.h"
#include "daemon/run/prepared.h"

typedef struct {
    prepared_run *run;
    const arguments *given; /* for --json, --watch, --feed, --detach and --force */
    /* The run folder, made already. With --detach it is NULL unless the run is resumed. */
    const char *folder;
    piece_source source;  /* the input, or the checkpoint to go on from */
    int64_t resumed_step; /* or -1 */
} run_request;

/* For a run with plan.nodes or --detach. As command.run. */
int run_on_nodes(const run_request *request, fault *error);

/* Prints the summary of an ended run, as JSON if asked, or sets `error`. Returns the exit status. */
int run_conclude(const run_request *request, const outcome *end, fault *error);
