/* sweep.json: all that decides a sweep's results, so that a folder is continued by the same sweep alone. */
#pragma once

#include "daemon/experiments/design.h"
#include "daemon/experiments/experiment.h"

#include <jansson.h>

enum { SWEEP_FORMAT = 1 };

/* The settings that are not at their defaults, with files as hashes of their contents. */
json_t *manifest_settings(const scenario *base, bool science_alone);
/* What a loaded model was compiled from, beside its own file. */
json_t *manifest_build(const scenario *base);

/* Makes the folder, or checks that it holds this sweep. With none asked for, the folder is named after the
 * manifest, so that the same command finds it again. Any number of processes may do this at once. */
bool manifest_claim_folder(experiment *trial, const design *plan, fault *error);
