/* Reading the checkpoints that a keeper wrote. One checkpoint is for one thread at a time.
 * To resume: open, load the model from `settings`, schema_new with `seed` and `origin`, checkpoint_source. */
#pragma once

#include "coordinator/checkpoints/keeper.h"

typedef struct checkpoint {
    char *path;
    int64_t step;
    uint64_t seed;
    origin origin;
    const checkpoint_setting *settings;
    size_t setting_count;
    int nodes;             /* of the run that wrote it */
    bool holds[MAX_NODES]; /* whose shares are in this file */
    /* The shares that checkpoint_source gives: at first, all that it holds. The caller may clear some. */
    bool gives[MAX_NODES];
    struct checkpoint_reading *reading;
} checkpoint;

/* The newest checkpoint in `folder` that is undamaged and holds every node's share. If a newer one was passed
 * over, `warning` names it and says why. NULL, as FAULT_INPUT, if there is none. */
checkpoint *checkpoint_open_newest(const char *folder, fault *warning, fault *error);
/* The checkpoint of one step, or one file, whichever shares it holds. Each checks the whole file's sums. */
checkpoint *checkpoint_open_step(const char *folder, int64_t step, fault *error);
checkpoint *checkpoint_open(const char *path, fault *error);
void checkpoint_close(checkpoint *saved);

/* The steps of the checkpoints in `folder`, by their names alone, newest first. Returns how many it wrote. */
size_t checkpoint_steps(const char *folder, int64_t *steps, size_t most);

/* Refuses, with the difference, `rules` whose layout is not the checkpoint's. Otherwise `source` gives the
 * pieces from the first, each having passed piece_check; its `next` also takes a NULL `self`. `saved` and
 * `rules` must outlive it. */
bool checkpoint_source(checkpoint *saved, const schema *rules, piece_source *source, fault *error);
