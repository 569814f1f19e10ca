/* How a detached run ended, which is its status from then on. */
#pragma once

#include "agents/report.h"
#include "daemon/run/prepared.h"

#define END_FILE "end.json"

/* As JSON, which the caller frees; NULL if memory ran out. `run` is NULL if it could not be prepared. */
char *ending_describe(uint64_t id, const prepared_run *run, const outcome *end);
bool ending_write(const char *state, uint64_t id, const prepared_run *run, const outcome *end, fault *error);
