/* An engine holds one node's agents and updates them. The conductor calls it, inside the conductor's actor,
 * and does all else: orders, rows, frames, checkpoints and the end. An engine is one row in engines.c. */
#pragma once

#include "agents/turn.h"
#include "coordinator/settings.h"
#include "coordinator/team.h"

typedef struct conductor conductor;

/* Outlives the engine. */
typedef struct {
    const schema *rules;
    const run_settings *settings;
    team *team;
    fault *error;          /* where a call that returns false leaves the cause */
    int threads;           /* at most */
    bool resumed;          /* pieces come from a checkpoint */
    int64_t first_step;    /* steps done before; this and `resumed` are set by the time `start` is called */
    const double *globals; /* current after each conductor_close_step */
    conductor *conductor;
} engine_context;

/* This node's share, since `start`; but `step`, `furthest`, `stopped` and `partial` are the same on all. */
typedef struct {
    int64_t step; /* that every agent has completed; with `partial`, the step at which the goal was reached */
    int64_t furthest; /* the most that any has completed */
    bool stopped;     /* by hy_stop, or because conductor_close_step said so */
    bool partial;
    int64_t agents, updates, dropped;
    int64_t committed, rolled_back;
} engine_progress;

typedef struct {
    bool by_id;    /* agents in order of id; then the layers */
    bool links;    /* with their links */
    bool complete; /* with links, inboxes, sleep and watches: all that `load` needs */
} visit_options;

typedef struct {
    /* Optional. Refuses what cannot work, as FAULT_INPUT, saying what would. */
    bool (*accepts)(const schema *rules, const run_settings *settings, int nodes, fault *error);
    /* Works on node 0 alone: its team has one member, and the other nodes' pieces are brought to it. */
    bool one_node;
    bool one_thread; /* on each node */
    /* About how much memory the founders and layers need, in bytes, on all nodes together. */
    double (*memory)(const schema *rules, const run_settings *settings);

    void *(*create)(const engine_context *context);
    /* Takes a checked piece. Any piece may come to any node; `start` puts things where they belong. */
    bool (*load)(void *engine, const piece *one);
    /* Collective. Unless resumed, it makes what was not given (layers, then founders, then links; cells'
     * agents that given agents leave out get initial values) and closes step 0. */
    bool (*start)(void *engine);
    /* Collective. Runs, closing each step in order, until `until` is complete or the run has stopped. If
     * `yielding`, it also returns soon after conductor_wanted is true on node 0, having made some progress,
     * and agents may then be at different steps. */
    bool (*advance)(void *engine, int64_t until, bool yielding);
    engine_progress (*progress)(void *engine);
    /* Writes this node's agents and cells; each is one node's. Changes nothing that a model can see. */
    bool (*visit)(void *engine, visit_options options, piece_writer *writer);
    /* Counts this node's agents and cells as they stand, with their part of the digest and waiting messages.
     * With `partial` it also adds the tallies of steps that were not closed. */
    bool (*count)(void *engine, census *counted, uint64_t *digest, int64_t *pending);
    void (*destroy)(void *engine);
} engine_kind;

/* NULL, with the reason, if the settings cannot work together or with the model. */
const engine_kind *engine_choose(const schema *rules, const run_settings *settings, int nodes, fault *error);

/* Whether closing this step needs agents and cells counted. Tallies are always needed. */
bool conductor_needs_census(const conductor *leader, int64_t step);
/* Takes the census of all nodes after a step: sends the row, and runs the model's `between` and `stop`.
 * Returns whether to stop, which it also does after an error. Node 0 must call it for each step. The others
 * must too, with the same census, if the model has `between`; otherwise they may. */
bool conductor_close_step(conductor *leader, int64_t step, const census *total);
/* Reads the mail, and says whether the conductor needs the engine to return. Cheap enough for every step. */
bool conductor_wanted(conductor *leader);
