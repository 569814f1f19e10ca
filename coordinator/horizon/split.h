/* Which node owns which entity. */
#pragma once

#include "coordinator/horizon/horizon.h"

/* Collective: replaces each node's bytes with those of all nodes, in order of rank. */
bool split_share(horizon *h, buffer *bytes);
/* The first split, of entities that every node has whole: at random, or in bands of equal population. */
void split_at_start(horizon *h);
