/* Running a model's functions under the event strategy, with or without speculation. */
#pragma once

#include "coordinator/events/timeline.h"

extern const senses event_senses;

/* A body for turn_guard, whose argument is the worker: handles a batch of the events that are due, and sends
 * the notices. Sets `idle` if no more are due. The worker's `outcome` is that of the batch before. */
void handle_batch(turn *now, void *argument);
/* Inside turn_guard, with one worker bound: runs an admitted founder's `init`, or its `start`. */
void handle_founding(worker *self, uint32_t rank);
void handle_start(worker *self, uint32_t rank);
/* After those: puts the founders' shares in place, so that step 0 ends as any other, with none on its way. */
void handle_first_shares(worker *self);

/* For the model interface. Each fails the turn, naming `call`, if it is given something wrong. */
worker *handling_worker(hy_agent *agent, const char *call);
uint32_t handling_rank(worker *self, hy_id id, const char *call);

typedef struct {
    event_kind kind;
    uint32_t to;
    double delay;
    person *subject;
    const void *data;
    size_t size;
} event_order;

void handling_send(worker *self, const event_order *order, const char *call);
