/* Turns the workers' samples into what the load-sharing policies need. For the conductor, between rounds. */
#pragma once

#include "coordinator/events/policies.h"
#include "coordinator/events/timeline.h"

/* The samples cover `span` of simulated time, up to the present. `costs` holds each process's mean time for
 * an event from one survey to the next, and starts as zeros. False if memory ran out; free it either way. */
bool survey_take(survey *seen, timeline *line, double span, float *costs);
void survey_free(survey *seen);
