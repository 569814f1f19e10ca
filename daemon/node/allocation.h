/* plan.nodes = "slurm": a daemon on each task of the Slurm allocation that this process is in. */
#pragma once

#include "daemon/node/pool.h"

bool allocation_start(node_pool *pool, const scenario *chosen, fault *error);
