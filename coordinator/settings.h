/* What the coordinator needs to know of a scenario. Plain bytes. Zero is each setting's default. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef enum {
    STRATEGY_PARALLEL,
    STRATEGY_SEQUENTIAL,
    STRATEGY_CONCURRENT,
    STRATEGY_ACTOR,
    STRATEGY_EVENT
} strategy;
typedef enum { ORDER_FIXED, ORDER_SHUFFLED, ORDER_RANDOM, ORDER_SORTED } update_order;
typedef enum { MESSAGES_QUEUED, MESSAGES_IMMEDIATE } message_delivery;
typedef enum { SYNC_WATCHES, SYNC_REQUESTS } sync_method;
typedef enum { SPLIT_AUTO, SPLIT_RANDOM } split_method;

/* The event strategy takes SCHEDULE_LOCKSTEP, the default, to mean SCHEDULE_OPTIMISTIC. */
typedef enum {
    SCHEDULE_LOCKSTEP,
    SCHEDULE_HORIZON,
    SCHEDULE_RESPLIT,
    SCHEDULE_OPTIMISTIC,
    SCHEDULE_SERIAL
} schedule;

typedef enum {
    POLICY_AUTO,
    POLICY_CYCLE,
    POLICY_YOUNGEST,
    POLICY_REMOTE_EVENT,
    POLICY_BLOCKS_YOUNGEST,
    POLICY_BLOCKS_REMOTE_EVENT,
    POLICY_GOAL
} policy;

typedef enum { RESOLVE_LOCAL, RESOLVE_INCREMENTAL, RESOLVE_CLOSURE } resolver;
typedef enum {
    BALANCE_AUTO,
    BALANCE_ROUND_ROBIN,
    BALANCE_WORKLOAD,
    BALANCE_GROUPS,
    BALANCE_MEDOIDS
} balancer;

typedef struct {
    strategy strategy;
    update_order order;
    message_delivery messages;
    double time_offset;
    int64_t steps; /* in all, also when resuming; 0 runs none */

    int threads; /* 0: as many of the runtime's workers as pay off */
    sync_method sync;
    split_method split;
    schedule schedule;
    policy policy;
    resolver resolve;
    int64_t max_lead; /* 0: the engine chooses */
    balancer balance;

    int64_t row_every;        /* 0: every step */
    int64_t frame_every;      /* the run waits to give a live frame at its start, each multiple and its end */
    int64_t checkpoint_every; /* steps */
    int64_t checkpoint_interval; /* nanoseconds */
    /* With this above 0, checkpoints also come as often as keeps their cost under this share of the time. */
    double checkpoint_share;
    bool no_final_frame;
} run_settings;
