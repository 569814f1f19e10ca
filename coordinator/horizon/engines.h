/* The parallel strategy without a barrier. docs/horizons.md describes both. */
#pragma once

#include "coordinator/engine.h"

extern const engine_kind horizon_engine; /* plan.schedule = "horizon" */
extern const engine_kind resplit_engine; /* plan.schedule = "resplit" */
