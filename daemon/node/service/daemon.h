/* The inside of the daemon, which is one thread. daemon.c is its loop, hosting.c starts and ends workers,
 * custody.c keeps detached runs, and files.c hands out their results. It holds no agent and runs no model. */
#pragma once

#include "daemon/node/service/child.h"
#include "daemon/run/notice.h"
#include "transports/exchange.h"

/* How long a run's recovery points wait for its coordinator, and half of a job for the rest. */
enum { ABANDONED_SECONDS = 600 };

/* A run that has, or lately had, a worker here. */
typedef struct {
    uint64_t id, attempt;
    party worker;
    int64_t idle_since; /* 0 while it has one */
} hosted_run;

typedef struct {
    node_options options;
    notices log;
    keyring keys;
    build_print build;
    exchange port;
    buffer children; /* child */
    buffer runs;     /* hosted_run */
    buffer uploads;  /* uint64_t: the runs whose jobs are coming in */
    uint64_t listed_run;
    buffer listing; /* file_part: the files of that run, by name */
    int64_t stopping_since;
} node_daemon;

static inline size_t child_count(const node_daemon *node) { return BUFFER_COUNT(child, &node->children); }
static inline child *child_at(const node_daemon *node, size_t i) {
    return BUFFER_ITEMS(child, &node->children) + i;
}

/* daemon.c */
child *daemon_find_child(const node_daemon *node, party who);
/* Sends to a child or a connected party. False if there is no such party. */
bool daemon_send(node_daemon *node, frame one);
void daemon_answer(node_daemon *node, const frame *request, const void *body, size_t size);
/* NULL on error. It lasts until the next child starts or ends. */
child *daemon_start_child(node_daemon *node, uint64_t run, party who, fault *error);

/* Each of these takes a request, and is false if it is to be refused. */
bool hosting_launch(node_daemon *node, const frame *request, fault *error);
bool hosting_dismiss(node_daemon *node, const frame *request, fault *error);
bool hosting_list(node_daemon *node, const frame *request, fault *error);
bool custody_upload(node_daemon *node, const frame *request, fault *error);
bool custody_start(node_daemon *node, const frame *request, fault *error);
bool custody_remove(node_daemon *node, const frame *request, fault *error);
bool files_read(node_daemon *node, const frame *request, fault *error);

/* hosting.c */
/* Refuses a run that would be one too many, unless it is here already. */
bool hosting_admits(const node_daemon *node, uint64_t run, fault *error);
/* Keeps the recovery points that a killed daemon left, for as long as any others. */
void hosting_adopt_points(node_daemon *node);
void hosting_worker_ended(node_daemon *node, const child *one, int status);
/* Enforces the memory limit, forgets abandoned runs, and asks to be drained when stopping. */
void hosting_tend(node_daemon *node);

/* custody.c */
/* Starts the detached runs that were under way when the daemon last stopped. */
void custody_resume(node_daemon *node);
void custody_coordinator_ended(node_daemon *node, const child *one, int status);
/* Removes the uploads that were given up. */
void custody_tend(node_daemon *node);
/* Answers an order that no coordinator took. */
void custody_answer(node_daemon *node, const frame *order);
