/* Closing steps in order while agents run ahead, and ending an advance on every node at once. Each node
 * reports a step to the lead when its last entity has finished it; nobody waits for the answer. */
#pragma once

#include "coordinator/horizon/proxies.h"

/* The page of a step that is still open. NULL if memory ran out. */
page *steps_page(horizon *h, int64_t step);
/* An agent has called hy_stop. */
void steps_stop(horizon *h, int64_t step);
/* A model's function has failed. That fails the run only if the run gets as far as that step. */
void steps_fail(horizon *h, int64_t step, const fault *cause);
/* For the news from NEWS_REPORT to NEWS_END. */
void steps_hear(horizon *h, const news *item);
/* Ends the advance if the conductor wants it to. */
void steps_heed_conductor(horizon *h);

/* engine_kind.advance */
bool steps_advance(horizon *h, int64_t until, bool yielding);
