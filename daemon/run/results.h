/* A run in this process with its results kept: an observer, a keeper of checkpoints, and a conductor. */
#pragma once

#include "daemon/run/local.h"
#include "observer/observer.h"
#include "runtime/clock.h"

#define STUCK_AFTER (10 * SECOND)

/* What a scenario asks to have written, with no folder unless it names one. The text in it is the run's. */
observer_options results_wanted(const prepared_run *run);
/* Makes the run's settings give the frames that `outputs` needs. */
void results_arrange(prepared_run *run, const observer_options *outputs);
/* A keeper that stores the run's scenario, less its folder, with each checkpoint. 0 if out of memory. */
hy_address results_keeper(hy_runtime *runtime, const prepared_run *run, const char *folder);

#define PARTIAL_EXPLAINED                                                                                    \
    "The goal was reached with other agents at earlier steps, so the metrics and the digest mix steps and "  \
    "depend on the plan. For whole results, set plan.schedule=lockstep."

/* A runtime with the threads that the run asks for, which warns of stuck actors. NULL on error. */
hy_runtime *results_runtime(const prepared_run *run, bool extra_worker, notices remarks, fault *error);

/* Completes the files of a run that has ended. If that fails, so has the run. */
void results_complete(observer *watching, outcome *end);

typedef struct {
    hy_runtime *runtime;
    observer *watching;
    local_run *running;
} kept_run;

/* Starts a runtime, and the run on it. It fills in the observer and the keeper of `wiring`. Call
 * results_close either way. */
bool results_start(kept_run *kept, prepared_run *run, const observer_options *outputs, local_wiring wiring,
                   notices remarks, fault *error);
/* Waits for the end and completes the files. As local_finish. */
outcome *results_finish(kept_run *kept);
void results_close(kept_run *kept);
/* False, with the cause, if the run failed. */
bool results_check(const outcome *end, fault *error);
