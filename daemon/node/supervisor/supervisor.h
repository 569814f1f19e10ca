/* The inside of a cluster: the state of the supervisor, an actor that runs one attempt after another.
 * attempt.c is its straight line, inbox.c what it does with mail meanwhile, orders.c its answers to commands,
 * and restart.c where an attempt starts from. */
#pragma once

#include "coordinator/checkpoints/checkpoint.h"
#include "daemon/node/cluster.h"
#include "daemon/node/protocol.h"

#include <semaphore.h>

typedef enum { MEMBER_IDLE, MEMBER_CALLED, MEMBER_PRESENT, MEMBER_READY, MEMBER_GONE } member_state;

typedef struct {
    peer_address peer; /* of its worker in this attempt */
    member_state state;
    hy_address steward;
    worker_holdings holdings;
    worker_actors actors;
    fault why;    /* it is gone */
    bool refused; /* gone because it will not take the run */
    bool joining; /* has not yet been in an attempt */
    bool leaving;
    bool suspect; /* was lost in the last attempt, so it is not waited for long */
    int strikes;  /* losses since the run last got further */
} member;

/* From the bridge's thread. */
enum { MAIL_HEARD = 220 /* heard_frame, then the body */ };

typedef struct {
    endpoint where; /* empty for the uplink */
    curve_key server;
    frame frame; /* FRAME_REFUSAL also stands for a refused connection */
    bool turned_away;
} heard_frame;

struct cluster {
    hy_runtime *runtime;
    prepared_run *run;
    cluster_wiring wiring;
    buffer job;
    build_print build;
    bridge *bridge;
    hy_address address;
    hy_actor *self;
    sem_t ended;
    bool over; /* the caller has seen the end */
    outcome *end;

    member members[MAX_NODES];
    int count;
    int taking_part, conducting; /* how many of the first members, in this attempt */
    uint16_t last_node, last_visitor;

    /* This attempt. */
    uint64_t attempt;
    int64_t first_step; /* -1 for the input */
    int attempts;       /* that have started */
    bool started, suspending, interrupted_by_loss, failed_by_refusal;
    hy_address folder_keeper;
    piece_source source;
    checkpoint *saved;
    outcome *reported; /* by the lead */
    fault failure;     /* that no further attempt would cure */

    recovery_point points[POINTS_KEPT]; /* the newest first; it may not be whole */
    int64_t point_askers;
    bool point_to_folder;
    int64_t furthest_point;
    int64_t folder_time, folder_cost; /* of the last checkpoint that went to the folder */

    /* What has been asked for, which outlasts an attempt. */
    int32_t wish; /* 0, MAIL_STOP or MAIL_SUSPEND */
    bool paused, checkpoint_wished;
    double pace;
    fault join_refusal;
    frame last_order;
};

/* attempt.c: runs to the end, and leaves `end`. */
void supervise(cluster *run);

/* inbox.c */
/* Deals with one piece of mail, if any comes in time. */
void inbox_wait(cluster *run, int64_t timeout);
/* For MAIL_PAUSE, MAIL_STOP and whatever else a lead takes. */
void inbox_control(cluster *run, int32_t kind, const void *data, size_t size);
member *member_at(cluster *run, const endpoint *where);
void member_lose(member *one, const char *cause);
void members_publish(const cluster *run);
bool everyone_leaves(const cluster *run);

/* orders.c */
void order_answer(cluster *run, const heard_frame *heard);

/* restart.c */
/* Fills in the source of each member that takes part. Returns the step, or -1 for the input. */
int64_t restart_choose(cluster *run, worker_setup *setups);
/* Notes a checkpoint that is starting, and says whether the folder gets it too. */
bool restart_note_point(cluster *run, const frame_mark *mark);
