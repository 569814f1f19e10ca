/* Holds each node's live frames until all nodes have given theirs. All zeros is an empty one. */
#pragma once

#include "observer/scene.h"

typedef struct {
    int nodes;
    buffer shares;
} assembly;

/* Takes a live frame's MAIL_FRAME_START, MAIL_PIECE or MAIL_FRAME_END. False if memory ran out. */
bool assembly_take(assembly *frames, const hy_mail *mail);
bool assembly_ready(const assembly *frames);
/* Moves the oldest ready frame into the scene. */
bool assembly_apply(assembly *frames, scene *world);
/* Leaves it empty. */
void assembly_free(assembly *frames);
