/* What daemons, coordinators, workers and commands say to each other. Structs travel as plain little-endian
 * bytes, so a change to any of them is a change of PROTOCOL. Requests may get lost: senders repeat them, and
 * a repeat does no harm. An answer or a refusal echoes its request's stamp. */
#pragma once

#include "agents/report.h"
#include "coordinator/settings.h"
#include "transports/bridge.h"

#include <inttypes.h>

/* A run's id is also the party of its coordinator. */
#define RUN_ID "%012" PRIx64
enum { RUN_ID_BITS = 48, FILE_NAME_SIZE = 128 };

enum {
    /* To a daemon. */
    REQUEST_LAUNCH = FRAME_FIRST_FREE, /* launch_request; the new worker sends MAIL_PRESENT */
    REQUEST_DISMISS,                   /* the attempt, a uint64_t: ends the sender's run on this node */
    REQUEST_RUNS,                      /* answered with the ids of the runs on this node */
    REQUEST_UPLOAD,                    /* a run's id, then the bytes of its job at the frame's `offset` */
    REQUEST_START,                     /* a run's id: coordinates the uploaded job */
    REQUEST_FILE,                      /* file_part, answered with a file_part and its bytes */
    REQUEST_REMOVE,                    /* a run's id: deletes a detached run that has ended */
    /* To a coordinator, by way of a daemon. */
    FRAME_ORDER,    /* run_order, answered with the run's status as JSON */
    NOTICE_EXITED,  /* exit_notice */
    NOTICE_LEAVING, /* the daemon is stopping, and waits to be drained; it echoes its worker's party */
    /* To whoever asked. */
    FRAME_ANSWER,
    FRAME_ABSENT /* the daemon does not know that run */
};

/* What must be the same on every node of a run. */
typedef struct {
    char version[32];
    uint64_t maths;
} build_print;

typedef struct {
    uint64_t attempt; /* 0 for no point */
    int64_t step;
    int64_t nodes;
} recovery_point;

enum { POINTS_KEPT = 2 };

typedef struct {
    build_print build;
    uint64_t attempt; /* rises with each one, even across a restart of the coordinator */
    party worker;
    hy_address supervisor;
    int64_t timeout, delay;
    double memory; /* about what this node's share needs */
    recovery_point points[POINTS_KEPT];
    int32_t threads;
    uint16_t node;   /* never used twice in a run, which keeps a worker of an earlier attempt out */
    key_pair ticket; /* lets the attempt's workers reach each other's daemons, for links alone */
    char model[64];  /* for the log */
} launch_request;

typedef struct {
    party worker;
    bool failed; /* it would fail anywhere, so the run cannot recover */
    char cause[600];
} exit_notice;

typedef enum {
    ORDER_STATUS,
    ORDER_PAUSE,
    ORDER_RESUME,
    ORDER_STOP,
    ORDER_JOIN,
    ORDER_DRAIN,
    ORDER_VISIT,
    ORDER_ABORT
} order_kind;

typedef struct {
    int32_t kind;
    endpoint node; /* to join or drain */
} run_order;

/* Asks for the first file of a run folder whose name is not before `name`. An empty name comes back after the
 * last. */
typedef struct {
    uint64_t run;
    int64_t offset;
    char name[FILE_NAME_SIZE];
} file_part;

/* Mail between a run's supervisor and its workers. */
enum {
    MAIL_PRESENT = 200, /* worker_holdings, from a worker's steward */
    MAIL_SETUP,         /* worker_setup, then its peer_addresses, then the job */
    MAIL_READY,         /* worker_actors */
    MAIL_NEXT_PIECE, /* a call from a conductor, answered with a piece of input, or nothing after the last */
    MAIL_POINT_STORED, /* from a porter: the folder's keeper has finished a checkpoint */
    MAIL_POINT /* a call with a frame_mark: a checkpoint starts. Answered with the folder's keeper, or 0. */
};

typedef struct {
    bool shares[POINTS_KEPT][MAX_NODES];
} worker_holdings;

typedef enum { SOURCE_NONE, SOURCE_SUPERVISOR, SOURCE_POINT } source_kind;

typedef struct {
    run_settings settings;
    recovery_point point;
    bool shares[MAX_NODES]; /* of that point, for this node to read */
    int32_t source, peers;
    bool conducts; /* or else it only keeps recovery points */
} worker_setup;

typedef struct {
    hy_address conductor;
    hy_address porter; /* takes this node's share of a checkpoint */
    hy_address keeper; /* takes a neighbour's */
    fault error;
} worker_actors;

/* Copies a body of exactly this size. */
static inline bool frame_body(const frame *one, void *into, size_t size) {
    return one->size == size && memcpy(into, one->body, size);
}

#define TERMINATE(text) ((text)[sizeof(text) - 1] = 0)
