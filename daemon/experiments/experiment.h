/* What hyla compare and hyla sweep share: the scenario, the machines, the folder and the report's frame. */
#pragma once

#include "daemon/commands/command.h"
#include "daemon/experiments/batch.h"
#include "daemon/node/pool.h"

#include <limits.h>

typedef struct {
    const arguments *given;
    const char *verb;
    scenario *base;  /* without plan.threads, plan.nodes and output.dir, which belong to the experiment */
    scenario *saved; /* what scenario.cfg holds; NULL for `base` */
    const hy_model *model;
    int metric_count;
    int shown[HY_MAX_METRICS], shown_count; /* the metrics that are not hidden */
    int threads;                            /* as asked, or 0 */
    char *nodes, *folder;                   /* as asked, or NULL */
    node_pool pool;
    bool pool_is_open;
    batch work; /* the command fills in its callbacks and counts */
    int64_t started;
} experiment;

/* Call experiment_close either way. */
bool experiment_open(experiment *trial, const arguments *given, const char *verb, fault *error);
void experiment_close(experiment *trial);
/* Starts or finds the daemons in `nodes`, if there are any, for the batch. */
bool experiment_find_nodes(experiment *trial, fault *error);
/* Sends a run's scenario to one of the nodes, if there are any. Frees it on error. Takes NULL. */
scenario *experiment_place(const experiment *trial, scenario *chosen, fault *error);

/* Says how many of the batch's runs the folder held, if any. */
void experiment_tell_resumed(const experiment *trial);
/* Words the error of a batch that did not end. Always false. */
bool experiment_cut_short(const experiment *trial, const fault *cause, int64_t kept, fault *error);

static inline const hy_metric *experiment_metric(const experiment *trial, int shown) {
    return &trial->model->metrics[trial->shown[shown]];
}

bool experiment_holds(const experiment *trial, const char *name);
void experiment_path(const experiment *trial, const char *name, char path[PATH_MAX]);
/* A name beside `name` that no other process uses, for a file that is then renamed. */
void experiment_draft_path(const experiment *trial, const char *name, char path[PATH_MAX]);
/* Adds a file of the folder to `bytes`. False if it cannot be read. */
bool experiment_read(const experiment *trial, const char *name, buffer *bytes);
/* Puts a whole file in the folder at once. Without `replace`, a file that is there stays. */
bool experiment_write(const experiment *trial, const char *name, const buffer *bytes, bool replace,
                      fault *error);
bool experiment_write_scenario(const experiment *trial, fault *error);
/* Adds the command as a shell needs it, less the flags in `left_out`, which is written " out json ". */
void experiment_spell_command(const experiment *trial, const char *left_out, buffer *text);
/* Ends the page, writes it as report.html and frees it. */
bool experiment_write_report(const experiment *trial, buffer *page, fault *error);
