/* What Hyla takes from Slurm: a job array's share of a sweep, and daemons on an allocation's tasks. */
#pragma once

#include "daemon/experiments/journal.h"
#include "daemon/node/pool.h"

/* Leaves `share` alone outside a job array. */
bool slurm_array_share(sweep_share *share, fault *error);
