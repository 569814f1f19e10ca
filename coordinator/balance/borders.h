/* Moves the borders between nodes so that each spends as long on a step. Threads need none of this, since a
 * shard that runs out of work takes over part of another's. */
#pragma once

#include "coordinator/sync/liaison.h"

typedef struct {
    int64_t since, period; /* of the time being measured */
    double blocked_before;
    bool uneven; /* at the last look */
} border_watch;

void borders_begin(border_watch *watching, const team *all);
/* For the lead, which tells the others. */
bool borders_due(const border_watch *watching);
/* Collective, between steps. */
bool borders_review(border_watch *watching, liaison *link, bool *moved);
/* New borders, if each band's cost is spread evenly over it and is to be shared equally. */
void borders_even_out(int64_t *borders, const int64_t *costs, int nodes);
