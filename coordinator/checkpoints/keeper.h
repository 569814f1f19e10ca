/* The keeper: an actor that writes the checkpoints it is sent (see agents/report.h) into a folder.
 *
 * It may hear from one conductor or several. All the shares of one step go into one file,
 * checkpoint-STEP.hyla, which gets that name, synced, at MAIL_CHECKPOINT_WHOLE. The newest earlier file
 * stays; the others go. A write that fails is answered with a fault, and leaves the folder as it was. */
#pragma once

#include "agents/report.h"

/* One setting of the scenario. Checkpoints store these without looking inside. */
typedef struct {
    const char *path, *value;
} checkpoint_setting;

/* Copies what it needs of its arguments. Makes `folder`, but not its parents, when it first writes. Keepers
 * must not share a folder. A keeper drops an unfinished file and ends at MAIL_END, with any data, which it
 * answers if it is a call; freeing the runtime does the same. 0 if out of memory. */
hy_address keeper_spawn(hy_runtime *runtime, const char *folder, const schema *rules,
                        const checkpoint_setting *settings, size_t setting_count);
