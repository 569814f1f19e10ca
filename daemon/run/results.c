#include "daemon/run/results.h"

#include "coordinator/checkpoints/keeper.h"

#include <stdlib.h>

observer_options results_wanted(const prepared_run *run) {
    const scenario_values *values = &run->chosen->values;
    return (observer_options){.strategy = scenario_get(run->chosen, "strategy"),
                              .steps = run->settings.steps,
                              .folder = values->output.dir,
                              .row_every = run->settings.row_every,
                              .scenario = run->text,
                              .agents = values->output.agents,
                              .links = values->output.links,
                              .picture = values->output.picture,
                              .record = values->output.record,
                              .frames_every = values->output.frames_every};
}

void results_arrange(prepared_run *run, const observer_options *outputs) {
    run->settings.frame_every = observer_frame_every(outputs);
    run->settings.no_final_frame = !observer_needs_final_frame(outputs);
}

hy_address results_keeper(hy_runtime *runtime, const prepared_run *run, const char *folder) {
    const scenario *chosen = run->chosen;
    checkpoint_setting *settings = calloc(chosen->count, sizeof *settings);
    if (!settings)
        return 0;
    size_t count = 0;
    for (size_t i = 0; i < chosen->count; i++)
        if (strcmp(chosen->entries[i].path, "output.dir") != 0)
            settings[count++] = (checkpoint_setting){chosen->entries[i].path, chosen->entries[i].value};
    hy_address keeper = keeper_spawn(runtime, folder, run->rules, settings, count);
    free(settings);
    return keeper;
}

hy_runtime *results_runtime(const prepared_run *run, bool extra_worker, notices remarks, fault *error) {
    int threads = run->settings.threads;
    hy_runtime *runtime = hy_runtime_new(threads ? threads + extra_worker : 0);
    if (!runtime)
        fault_set(error, FAULT_RUN, "the system will not start the threads; ask for fewer with plan.threads");
    else if (remarks.take)
        hy_runtime_on_stuck(runtime, STUCK_AFTER, remarks.take, remarks.context);
    return runtime;
}

bool results_start(kept_run *kept, prepared_run *run, const observer_options *outputs, local_wiring wiring,
                   notices remarks, fault *error) {
    results_arrange(run, outputs);
    *kept = (kept_run){.runtime = results_runtime(run, observer_needs_worker(outputs), remarks, error)};
    if (!kept->runtime || !(kept->watching = observer_open(kept->runtime, run->rules, outputs, error)))
        return false;
    wiring.observer = observer_address(kept->watching);
    wiring.follower = kept->watching;
    if (outputs->folder && !(wiring.keeper = results_keeper(kept->runtime, run, outputs->folder)))
        return fault_out_of_memory(error);
    kept->running = local_start(kept->runtime, run, wiring, error);
    return kept->running != NULL;
}

void results_complete(observer *watching, outcome *end) {
    fault failure = {0};
    if (!observer_finish(watching, NULL, end, &failure)) {
        end->ending = ENDED_FAILED;
        end->error = failure;
    }
}

outcome *results_finish(kept_run *kept) {
    outcome *end = local_finish(kept->running);
    kept->running = NULL;
    results_complete(kept->watching, end);
    return end;
}

void results_close(kept_run *kept) {
    observer_free(kept->watching, NULL);
    if (kept->runtime)
        hy_runtime_free(kept->runtime);
    *kept = (kept_run){0};
}

bool results_check(const outcome *end, fault *error) {
    return (end->ending != ENDED_FAILED && end->ending != ENDED_LOST) ||
           fault_set(error, end->error.kind ? end->error.kind : FAULT_RUN, "%s", end->error.text);
}
