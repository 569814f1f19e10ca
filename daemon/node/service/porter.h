/* The porter: an actor that takes one node's share of each checkpoint to that node's keeper, and to the run
 * folder's if the supervisor says so. It also clears away the recovery points of earlier attempts. */
#pragma once

#include "daemon/node/protocol.h"

typedef struct {
    hy_address supervisor, keeper;
    const char *state; /* the node's state folder, which must outlast the porter */
    uint64_t run, attempt;
} porter_round;

/* 0 if out of memory. */
hy_address porter_spawn(hy_runtime *runtime, porter_round round);
