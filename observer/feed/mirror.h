/* A stage that is rebuilt from the messages of a feed or a recording. All zeros is a new one. */
#pragma once

#include "observer/feed/description.h"
#include "observer/stage.h"

typedef struct {
    description *known; /* NULL until the schema has come; the stage is not usable before */
    stage show;
    /* Of the last frame, as its sender numbered it. */
    int64_t sequence, since;
    bool whole;
    uint64_t frames; /* so far */
    /* The least step among the rows that came since this was set to INT64_MAX. */
    int64_t first_new_row;
} mirror;

/* Takes a list of messages, and is safe on any bytes. The caller holds the stage's lock, if others read it.
 */
bool mirror_take(mirror *copy, const void *bytes, size_t size, fault *error);
void mirror_free(mirror *copy);
