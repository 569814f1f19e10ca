/* sweep.json: all that decides a sweep's results, so that a folder is continued by the same sweep alone. */
#pragma once

#include "daemon/experiments/design.h"
#include "daemon/experiments/experiment.h"

enum { SWEEP_FORMAT = 1 };

/* Makes the folder, or checks that it holds this sweep. With none asked for, the folder is named after the
 * manifest, so that the same command finds it again. Any number of processes may do this at once. */
bool manifest_claim_folder(experiment *trial, const design *plan, fault *error);
