/* Moves the borders between nodes so that each spends as long on a step. Threads need none of this, since a
 * shard that runs out of work takes over part of another's. */
#pragma once

#include "coordinator/sync/liaison.h"

typedef struct {
    int64_t since; /* the last look */
    double blocked_before;
    int64_t costs[MAX_NODES]; /* each node's time at work, over the looks in a row that found the same one
                                 slowest */
    int slowest, looks;
    int64_t price; /* of a move: what the last one took, or at first a guess */
} border_watch;

void borders_begin(border_watch *watching, int64_t price);
/* For the lead, which tells the others. */
bool borders_due(const border_watch *watching);
/* Collective, between steps. */
bool borders_review(border_watch *watching, liaison *link, bool *moved);
/* New borders, if each band's cost is spread evenly over it and is to be shared equally. */
void borders_even_out(int64_t *borders, const int64_t *costs, int nodes);
