/* When and how processes are bound to workers. For the conductor, between rounds. */
#pragma once

#include "coordinator/events/timeline.h"

typedef struct sharing sharing;

/* Makes the first binding. NULL if memory ran out. */
sharing *sharing_new(timeline *line);
void sharing_free(sharing *plan);
/* Whether the next round should take samples. */
bool sharing_samples(const sharing *plan);
/* After each round, which `took` this long. It may bind anew. False if memory ran out. */
bool sharing_review(sharing *plan, int64_t took);
