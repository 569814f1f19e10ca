/* An agent's private state as plain bytes: to go back to when a run turns out to have stopped earlier than
 * the agent did, and to hand to another node. */
#pragma once

#include "coordinator/horizon/horizon.h"

/* Borrows from the agent. */
agent_record record_of(const horizon *h, entity *one);
/* Takes on a record's state, sleep, links, watches and inbox. */
void record_restore(horizon *h, entity *one, const agent_record *record);

/* For an agent that is about to begin a step. Does nothing if the step before cannot be the last. */
void snapshots_take(horizon *h, entity *one);
/* Drops those that no step from `closed` on needs, and returns the bytes of those that are left. */
size_t snapshots_forget(entity *one, int64_t closed);
/* Puts each of the node's entities back to the end of this step, or of the last that it finished. After this
 * they can only be read. */
void snapshots_rewind(horizon *h, int64_t step);
