/* Going on with a run from the newest checkpoint in its folder. */
#pragma once

#include "coordinator/checkpoints/checkpoint.h"
#include "daemon/run/prepared.h"

#include <sys/types.h>

typedef struct {
    checkpoint *saved;
    scenario *chosen; /* as it was, for the caller to change before resume_prepare */
    piece_source source;
    dev_t device; /* of the folder */
    ino_t inode;
} resumption;

/* Call resume_close either way. */
bool resume_open(resumption *from, const char *folder, notices remarks, fault *error);
/* Refuses changes to anything but the steps, the plan, the outputs and where the model is. Sets `source`.
 * NULL on error. `how.given` is not used. */
prepared_run *resume_prepare(resumption *from, preparation how, fault *error);
/* Whether output.dir still names the folder of the checkpoint. */
bool resume_stays(const resumption *from);
void resume_close(resumption *from);
