/* A conductor's state, shared by the files that make it up: conductor.c (the run from start to end), orders.c
 * (what to do next), rows.c (closing steps) and frames.c (handing state out). */
#pragma once

#include "agents/changes.h"
#include "coordinator/conductor.h"
#include "coordinator/engine.h"

/* What a checkpoint keeps beside agents and cells; the totals' census follows it. Part of the format. */
typedef struct {
    int64_t present, step, stopped;
    int64_t updates, dropped, committed, rolled_back;
    double seconds;
    double globals[HY_MAX_GLOBALS];
} carry;

/* The lead's decision, which all conductors follow, in this order. */
typedef struct {
    bool frame, checkpoint, end, yielding;
    frame_wish wish;
    int32_t ending;
    int64_t until;
} orders;

/* What the lead has been asked for. */
typedef struct {
    bool frame, checkpoint, stop, suspend, paused, told_paused, fresh;
    frame_wish wish;
    int64_t single_steps;
    double pace;
    int64_t next_step_time, next_checkpoint_time;
    int64_t framed_step, framed_time, checkpointed_step;
    bool framed_links, moved_since_frame;
} requests;

struct conductor {
    const schema *rules;
    run_settings settings;
    piece_source source;
    run_start start;
    fault error;
    bool lost_outsider; /* the observer, a keeper or the owner was out of reach */

    team everybody, alone;
    team *team; /* whichever of the two does the work */
    const engine_kind *kind;
    engine_context context;
    void *engine;

    carry before;
    census *totals; /* of the steps closed so far, for HY_TOTAL */
    hy_world world;
    buffer rows;
    int64_t last_row, rows_sent_time;
    double seconds;
    requests asked;
    change_filter *changes;
};

/* Of orders.c. Deciding is for the lead, and may wait. */
void orders_begin(conductor *leader, int64_t start_cost);
void orders_take_mail(void *context, const hy_mail *mail);
bool orders_decide(conductor *leader, orders *next);
void orders_checkpointed(conductor *leader, int64_t cost);

/* Of rows.c. */
void rows_measure(conductor *leader, const census *counted);
void rows_add(conductor *leader, int64_t step);
void rows_flush(conductor *leader);

/* Of frames.c; all are collectives. */
bool frame_live(conductor *leader, frame_wish wish);
bool frame_checkpoint(conductor *leader);
bool frame_final(conductor *leader);
/* Gives `sink`, on node 0, all nodes' agents by id and then their cells. */
bool merge_by_id(conductor *leader, piece_sink sink, void *context);

/* Collective. Adds this attempt's counters, from all nodes, to those carried over. */
bool conductor_carry(conductor *leader, carry *now);
node_figures conductor_figures(conductor *leader);
