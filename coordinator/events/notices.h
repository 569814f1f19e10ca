/* What workers tell each other during a round, and how they know that it is over. Notices from one worker to
 * another arrive in order. Waiting aside, these run inside turn_guard. */
#pragma once

#include "coordinator/events/timeline.h"

/* It leaves with the next notices_flush; one to the worker itself is read before its next event. */
static inline void notice_send(worker *self, int to, notice news) {
    worker_add(self, &self->outboxes[to], &news, sizeof news);
}

static inline bool notices_waiting(const worker *self) {
    return self->outboxes[self->number].size || atomic_load_explicit(&self->box.filled, memory_order_relaxed);
}

void notices_read(worker *self);
void notices_flush(worker *self);
/* Makes the event that was last handled the last of this round, for every worker. */
void notices_cut(worker *self);
/* For a worker with nothing to do or to send. True when notices have come, false when the round is over. */
bool notices_await(worker *self);

/* Blocks the worker's actor until `ready`. Whoever makes that true, by a sequentially consistent store, must
 * then wake the worker. */
void worker_await(worker *self, bool (*ready)(const worker *self));
void worker_wake(worker *self, worker *other);
void worker_wake_all(worker *self, int count);
