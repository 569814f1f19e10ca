/* The engines of the four stepped strategies. */
#pragma once

#include "coordinator/engine.h"

extern const engine_kind parallel_engine, sequential_engine, concurrent_engine, actor_engine;
