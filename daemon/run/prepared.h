/* A scenario made ready to run: its model found, its parameters checked, its input files read whole, and its
 * combination of settings accepted. All that can be refused as bad input is refused here. */
#pragma once

#include "agents/piece.h"
#include "daemon/run/notice.h"
#include "daemon/scenario/scenario.h"

/* Starts the comment in scenario.cfg by which a resumed run tells that the model's file has been edited. */
#define MODEL_MARK_LINE "# The hash of the model's code: "

typedef struct {
    scenario *chosen; /* a copy, with the strategy, the steps and every parameter set */
    const hy_model *model;
    schema *rules; /* with the parameters and the origin */
    run_settings settings;
    int nodes;  /* as plan.nodes asks; 1 without it */
    char *text; /* of scenario.cfg */
    struct spool *input;
} prepared_run;

typedef struct {
    const hy_model *model; /* NULL to load the scenario's; give it to prepare many runs quickly */
    /* If not NULL, no input file is read: the pieces will come from a checkpoint or another node. */
    const origin *given;
    notices remarks;
} preparation;

/* For any thread. Memory is checked only if the run has no plan.nodes. NULL on error. */
prepared_run *prepared_new(const scenario *chosen, preparation how, fault *error);
void prepared_free(prepared_run *run);
/* The input from its first piece; a second call starts it again. `next` is NULL if there is none, and does
 * not use its actor, so any one thread may call it. */
piece_source prepared_source(prepared_run *run);

/* Refuses, with the estimate, a run of which this machine cannot hold one part in `nodes`. */
bool memory_suffices(const schema *rules, const run_settings *settings, int nodes, fault *error);
