/* A strategy by the name that commands take and print, which may hold an order and a delivery:
 * "parallel", "sequential:shuffled:immediate". An order or a delivery alone stands for sequential. */
#pragma once

#include "daemon/scenario/scenario.h"

enum { STRATEGY_NAME_SIZE = 72 };

/* Checks a name, and gives its one spelling. */
bool strategy_name_spell(const char *typed, char name[STRATEGY_NAME_SIZE], fault *error);
/* Sets `strategy`, and `order` and `messages` if the name has them. */
bool scenario_set_strategy(scenario *chosen, const char *typed, fault *error);
/* Takes back what cannot go with a change to this strategy: all but sequential drop `order` and `messages`.
 */
void scenario_make_way(scenario *chosen, strategy next);
/* Makes way for the named strategy, and sets it. */
bool scenario_switch_strategy(scenario *chosen, const char *typed, fault *error);
