/* Effects on their way to an entity, and what they do when it takes them. */
#pragma once

#include "coordinator/horizon/horizon.h"

/* Leaves an effect of the phase at `when` with its target, on whichever node that is. */
void arrivals_send(horizon *h, entity *target, const effect *one, moment when);
/* Fills `h->sorted` with pointers to those of the entity's present phase, in effect order. */
size_t arrivals_sort(horizon *h, entity *one);
/* Drops those, once they have been taken. */
void arrivals_clear(entity *one);

/* Applies the sorted links and messages to an agent that lives on. */
void arrivals_take(horizon *h, entity *one);
/* How many of the sorted are messages. */
int64_t arrivals_messages(const horizon *h);
void link_set(horizon *h, entity *one, agent_link link);
