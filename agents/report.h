/* The mail between a run's conductors and the actors around them: the observer, the keepers of checkpoints,
 * and the owner, who started the run. A run has one conductor on each node; that of node 0 is the lead. */
#pragma once

#include "agents/piece.h"

enum {
    /* To the lead, from anybody. */
    MAIL_WANT_FRAME =
        100, /* frame_wish. Brings one live frame, from every node; ask again when it is whole. */
    MAIL_PAUSE,
    MAIL_RESUME,
    MAIL_STEP,       /* one more step, then pause */
    MAIL_PACE,       /* a double: at most this many steps a second, or 0 */
    MAIL_CHECKPOINT, /* soon, and go on */
    MAIL_STOP,       /* at a whole step: a checkpoint if there are keepers, the final frame, the end */
    MAIL_SUSPEND,    /* at a whole step: a checkpoint, then the end, with no final frame */
    /* To any conductor. */
    MAIL_ABORT, /* a fault. Ends the run as failed, as soon as can be. */

    /* To the observer, from the lead. */
    MAIL_ROW = 120, /* metric_row, in order of step: step 0 of a new run, each `row_every`, and the last */
    MAIL_PAUSED,    /* a bool, when it changes */
    /* To the observer, or a keeper, from any conductor. Each frame is a start, pieces and an end, from each
     * node (a final frame comes from the lead alone). In final frames and checkpoints each piece and the end
     * are calls: reply with nothing, or with a fault to fail the run. */
    MAIL_FRAME_START, /* frame_mark */
    MAIL_PIECE,
    MAIL_FRAME_END, /* frame_mark */
    /* To the keepers, from their conductor, once all keepers of all nodes have answered the end of a
     * checkpoint. The lead first calls the observer with it, so that the observer's files can be flushed.
     * Always a call. */
    MAIL_CHECKPOINT_WHOLE, /* frame_mark */
    /* The last mail of each conductor, to its owner; the lead also sends it to the observer, first. */
    MAIL_END /* outcome */
};

typedef enum {
    FRAME_LIVE,      /* agents without inboxes, and layers: what changed since the node's last live frame */
    FRAME_FINAL,     /* all agents by id, without inboxes; then all layers */
    FRAME_CHECKPOINT /* everything, in no order */
} frame_purpose;

typedef struct {
    bool whole; /* everything, as if there had been no frame before */
    bool links; /* with the agents' links */
} frame_wish;

typedef struct {
    int64_t agents, updates;
    int64_t messages, bytes; /* sent to other nodes, after the agents were placed */
    int64_t rounds;          /* of waiting for other nodes */
    double busy_seconds, blocked_seconds;
} node_figures;

typedef struct {
    int32_t purpose, node, nodes;
    bool whole;
    bool partial; /* agents are at different steps */
    bool last;    /* the run has no more steps to do */
    int64_t step; /* that all have completed */
    node_figures figures;
} frame_mark;

typedef struct {
    int64_t step;
    double values[]; /* one for each metric, hidden ones too */
} metric_row;

typedef enum {
    ENDED_STEPS,     /* the steps asked for are done */
    ENDED_CONDITION, /* the model stopped it */
    ENDED_STOPPED,
    ENDED_SUSPENDED,
    ENDED_FAILED,
    ENDED_LOST /* failed because a node was out of reach */
} ending;

enum { MAX_NODES = 256 };

/* Whole in the lead's; the others give only `ending`, `lost_node` and `error`. */
typedef struct {
    int32_t ending, lost_node;
    bool partial; /* a run to a goal left agents at different steps */
    int32_t nodes, threads;
    int64_t steps, agents, updates, pending, dropped;
    int64_t lockstep_updates;       /* with `partial`: agents times steps */
    int64_t committed, rolled_back; /* events */
    double seconds;
    uint64_t digest;
    double metrics[HY_MAX_METRICS];
    fault error;
    node_figures figures[]; /* `nodes` of them */
} outcome;
