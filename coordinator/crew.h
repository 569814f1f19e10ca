/* The shard actors that share a conductor's loops. Each starts on its own part of a loop, so that it meets
 * the same agents step after step, and then helps the others. The conductor is member 0. */
#pragma once

#include "coordinator/team.h"

typedef struct crew crew;

/* Does the items from `first` to before `end`. It must not block. */
typedef void (*crew_task)(void *context, int member, size_t first, size_t end);

/* Unless `eager`, loops that are too short to gain from it are not shared. NULL if memory ran out. */
crew *crew_new(team *all, int members, bool eager);
void crew_free(crew *shards);
/* Returns when all items are done. `cost` belongs to the loop, starts at 0, and keeps how long it took. With
 * no crew, or no `cost`, the caller does it all, as member 0. */
void crew_run(crew *shards, size_t items, int64_t *cost, crew_task task, void *context);
