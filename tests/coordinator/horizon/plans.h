/* What the tests of horizons share: names for plans, and what it means for a run to match lockstep. */
#pragma once

#include "tests/support/trial.h"

enum { POLICIES = POLICY_GOAL + 1, RESOLVERS = RESOLVE_CLOSURE + 1 };

/* The same science on one node and thread, in lockstep. */
trial_result *run_in_lockstep(trial what);
/* Lasts until the next call. */
const char *plan_name(const trial *what);
/* `expected` is the lockstep run. A partial run must have its stopping step, goal agent and early rows. */
void assert_matches(const trial_result *expected, const trial_result *run, const trial *what);
/* Sanitizers make everything slower, so loops over seeds shrink by this factor. */
int slowness(void);
