/* Where each of the node's entities stands: ready, in the order of the policy, or waiting for something. */
#pragma once

#include "coordinator/horizon/horizon.h"

/* Puts a living entity of this node's among the ready, or behind the ceiling, from wherever it was. */
void schedule_enter(horizon *h, entity *one);
void schedule_enter_all(horizon *h);
/* Makes it wait until `blocker` moves; with none, until every entity has reached its phase or stage. */
void schedule_park(horizon *h, entity *one, entity *blocker, moment when);
/* After any entity's clock has moved. */
void schedule_wake(horizon *h, entity *mover);
/* Hurries one of the node's entities, if the policy heeds that. False if it was being hurried already. */
bool schedule_want(horizon *h, entity *one, moment when);
/* Has every node bring all its entities to a moment, even in a run to a goal. */
void schedule_demand(horizon *h, moment when);

/* The policy's choice, or NULL if there is nothing to do but wait for other nodes. */
entity *schedule_pick(horizon *h);
/* Whether an agent waits for all in its declared range, even if it has stopped looking. */
bool schedule_is_level(const horizon *h);
/* Whether nodes tell each other what blocks them. */
bool schedule_tells(const horizon *h);
/* The most steps that one agent may be ahead of another. */
int64_t schedule_lead(const horizon *h);
