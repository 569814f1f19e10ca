/* The share of a sweep that falls to a task of a Slurm job array. */
#pragma once

#include "daemon/experiments/journal.h"

/* Leaves `share` alone outside a job array. */
bool slurm_array_share(sweep_share *share, fault *error);
