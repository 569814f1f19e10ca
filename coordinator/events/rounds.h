/* Bounded Time Warp. A round lets the workers speculate up to a limit, a little past global virtual time, and
 * ends when none has an event or a notice left. Then all of it is committed. Only the conductor calls these.
 */
#pragma once

#include "coordinator/events/timeline.h"

/* Makes the other workers' actors. Even after a failure, call rounds_dismiss before the conductor goes on. */
bool rounds_hire(timeline *line);
void rounds_dismiss(timeline *line);
/* One round of the step under way. Sets `within_step` unless that finished the step; then the workers'
 * censuses are whole. False, with the cause in the context, if a committed event failed or memory ran out. */
bool rounds_run(timeline *line, bool sampling);
