/* The nodes that plan.nodes names: running daemons, or ones started for the occasion. */
#pragma once

#include "daemon/run/prepared.h"
#include "transports/endpoint.h"

#include <sys/types.h>

typedef struct {
    buffer endpoints; /* endpoint */
    buffer processes; /* pid_t, of what was started */
    char *scratch;    /* the state folder of what was started, or NULL */
    int cores;        /* that each daemon was given, or 0 */
    int stop_signal;  /* ends what was started */
} node_pool;

/* Call it on a thread that lasts as long as the pool: what it starts is stopped when that thread ends, so
 * even a killed command leaves nothing running. Started daemons may run the scenario's model. On error
 * there is nothing to close. */
bool pool_open(node_pool *pool, const scenario *chosen, fault *error);
/* The same for a single run. If that cannot be spread, whichever local node has it may use every core. */
bool pool_open_for_run(node_pool *pool, const prepared_run *run, fault *error);
/* Ends what was started, and removes its state. */
void pool_close(node_pool *pool);

/* For ways of starting daemons. Runs a command, found by PATH, whose standard output has one line
 * "listening on ADDRESS" for each of `count` daemons, and adds them to the pool. */
bool pool_launch(node_pool *pool, const char *const *command, int count, int64_t timeout, fault *error);
