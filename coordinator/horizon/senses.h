/* The world as it was at `h->reading`, for the entity `h->acting`. A sense that needs an entity which has not
 * got there abandons the turn, leaving the reason in `h->unmet`. */
#pragma once

#include "coordinator/horizon/horizon.h"

extern const senses horizon_senses;

/* The agent, if it lives at that moment. */
entity *sense_agent(turn *now, hy_id id);

/* Runs a model's functions at the entity's clock. False if the turn was abandoned or failed; a failure
 * lowers the ceiling below the entity. */
bool senses_guard(horizon *h, entity *one, moment reading, void (*body)(turn *now, void *entity));
