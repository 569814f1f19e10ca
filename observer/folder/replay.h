/* Reads a recording into a mirror, in order or by seeking. For one thread, which may share the mirror's stage
 * with readers. All zeros is a closed one. */
#pragma once

#include "observer/feed/mirror.h"

#include <stdio.h>

typedef struct {
    mirror *copy;
    char *path;
    FILE *file;
    buffer places, messages;
    size_t next; /* the record after the last one read */
} replay;

/* `path` is a run folder or a recording. Reads the schema. Call replay_close either way. */
bool replay_open(replay *tape, const char *path, mirror *copy, fault *error);
/* Reads the next record. After the last, the stage has an ending: the run's own, or "cut short". */
bool replay_next(replay *tape, fault *error);
/* For a viewer, in place of that: reads all the rows, the ending and the first frame. */
bool replay_survey(replay *tape, fault *error);
/* Shows the last frame that is not past `step`, or the first. Damage shortens the recording. */
void replay_seek(replay *tape, int64_t step);
/* Shows the next frame. False if there is none. */
bool replay_advance(replay *tape);
void replay_close(replay *tape);
