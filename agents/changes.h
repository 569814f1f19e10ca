/* Turns one node's successive whole frames into frames of what changed. For one thread at a time. */
#pragma once

#include "agents/piece.h"

typedef struct change_filter change_filter;

/* NULL if memory ran out. */
change_filter *change_filter_new(const schema *rules);
void change_filter_free(change_filter *filter);
/* Starts a frame that goes to `sink`, and says whether it will hold everything: if `whole` asks for that, or
 * if so much has been changing that comparing does not pay. With `ragged`, an agent's step counts as part of
 * its state. */
bool change_filter_begin(change_filter *filter, bool whole, bool ragged, piece_sink sink, void *context);
/* A piece_sink, whose context is the filter. */
bool change_filter_take(void *filter, const piece *one);
/* Adds, as deaths, the agents that have left this node or died. False if the sink gave up or memory ran out.
 */
bool change_filter_end(change_filter *filter);
