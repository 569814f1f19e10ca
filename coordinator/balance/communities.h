/* Splits a network that came from a file, whose ids need say nothing about who is linked to whom. */
#pragma once

#include "coordinator/sync/liaison.h"

/* Collective, while each founder is on the node of its range of ids. Fills the territory's `owners`, where
 * that applies; the agents have yet to move. */
bool communities_find(liaison *link);
