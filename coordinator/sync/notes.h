/* What nodes tell each other about proxies. A note is a byte for its kind, a number of up to ten bytes, and a
 * body. The number is an id, a cell or a strip. Both ways of keeping in step use the same notes. */
#pragma once

#include "coordinator/sync/liaison.h"

enum {
    NOTE_AGENT = 0,                            /* plus the type; the body is its public fields */
    NOTE_ANSWER = NOTE_AGENT + HY_MAX_TYPES,   /* the same, for one that was asked for by id */
    NOTE_CELL = NOTE_ANSWER + HY_MAX_TYPES,    /* plus the layer; a double */
    NOTE_ROW = NOTE_CELL + HY_MAX_LAYERS,      /* plus the layer; a row of doubles */
    NOTE_ASK_STRIP = NOTE_ROW + HY_MAX_LAYERS, /* plus the subject */
    NOTE_DROP_STRIP = NOTE_ASK_STRIP + SUBJECTS,
    NOTE_ASK_AGENT = NOTE_DROP_STRIP + SUBJECTS,
    NOTE_DROP_AGENT,
    NOTE_GONE /* the sender no longer has it */
};

/* Returns room for the body, or NULL. */
void *sync_note(liaison *link, int node, int kind, int64_t number, size_t body);
/* Acts on the notes that the last round brought, and queues the answers to those that ask. */
bool sync_read_notes(liaison *link);
/* Queues the changes for those who watch them. */
void sync_tell_news(liaison *link);
/* Whether a proxy is still wanted where it is. */
bool sync_keeps(const habitat *home, const herd *kind, unsigned flags, hy_point at);
