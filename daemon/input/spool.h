/* Pieces kept for later: in memory while they are few, then in a scratch file. */
#pragma once

#include "agents/piece.h"

typedef struct spool spool;

/* NULL if memory ran out. */
spool *spool_new(void);
void spool_free(spool *kept);
/* A piece_sink, whose context is the spool. */
bool spool_add(void *context, const piece *one);
/* Why spool_add gave up; of no kind if it has not. */
const fault *spool_error(const spool *kept);
/* Gives the pieces from the first, once all are added. */
piece_source spool_source(spool *kept);
