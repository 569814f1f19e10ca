/* The event strategy: timestamped messages, handled in order by one thread or by Time Warp on several. */
#pragma once

#include "coordinator/engine.h"

extern const engine_kind event_engine;
