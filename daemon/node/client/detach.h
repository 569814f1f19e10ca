/* Handing a run to its first node, which coordinates it from then on. */
#pragma once

#include "daemon/commands/run.h"

/* Returns once the run is under way, having printed its id. As command.run. */
int run_detached(const run_request *request, fault *error);
