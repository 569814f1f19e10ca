/* Keeps a node's habitat in step with the others'. A node learns what it needs from its turns: an agent by
 * id, or a strip of a type or of a layer. Under `watches` it asks once, hears of changes, and lets go of what
 * it has not used for a while. Under `requests` it asks again, after each phase, for all that it used in the
 * last step.
 *
 * The functions that return bool are collectives, and cost nothing on one node. */
#pragma once

#include "coordinator/habitat/habitat.h"

/* What holds on any node. */
typedef struct {
    bool wants, missed, parked, undecided, more;
    bool patchy, watchers;
} signals;

typedef struct {
    habitat *home;
    team *team;
    sync_method method;
    buffer *out, *in; /* for each node */
    piece_writer *writers;
    bool watchers; /* some sleeper, on any node, watches something */
    buffer asked, room;
    uint8_t *fresh[SUBJECTS]; /* like the habitat's `audiences`, of the asks being answered */
} liaison;

enum { EVERY_NODE = -1 };

/* Of the other nodes that `node`, or EVERY_NODE, stands for: the next above `after`, or -1. */
static inline int sync_next_node(const liaison *link, int node, int after) {
    int next = node == EVERY_NODE ? after + 1 + (after + 1 == link->team->rank) : node;
    return next > after && next != link->team->rank && next < link->team->size ? next : -1;
}

/* Of liaison.c. */
bool sync_init(liaison *link, habitat *home, team *all, sync_method method);
void sync_release(liaison *link);
/* Sends `out`, fills `in`, and merges the signals, which may be NULL. */
bool sync_round(liaison *link, signals *any);
bool sync_garbled(liaison *link);
/* The node that has the effect's target, or EVERY_NODE. Any thread may ask. */
int sync_destination(const liaison *link, const effect *one);
/* Queues it for that node, or for all the others. */
void sync_post(liaison *link, int node, const effect *one);
/* Adds pointers to the effects that the last round brought. */
bool sync_received(liaison *link, buffer *pointers);

/* Of asking.c. */
/* Meets the hands' wants. */
bool sync_supply(liaison *link, signals *any);
/* After changes: moves agents to their owners, and brings proxies up to date. `step` is the one that this
 * ends, or 0. */
bool sync_settle(liaison *link, int64_t step);
/* After the borders have moved from `before`: moves agents and cells, and drops every proxy. */
bool sync_resettle(liaison *link, const territory *before);

/* Of migration.c. */
/* Takes what is this node's from a piece, and queues the rest for sync_move. */
bool sync_load(liaison *link, const piece *one);
/* Hands over those in the news, or with `everybody` all, that belong elsewhere. */
void sync_emigrate(liaison *link, bool everybody);
void sync_hand_over_cells(liaison *link, const territory *before);
bool sync_move(liaison *link);
