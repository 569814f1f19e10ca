#include "daemon/experiments/job.h"

#include "coordinator/conductor.h"
#include "daemon/node/cluster.h"
#include "daemon/run/local.h"

#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

void job_result_free(job_result *result) {
    buffer_free(&result->curve);
    buffer_free(&result->picture);
    buffer_free(&result->remarks);
}

uint64_t job_history(const job_result *result) {
    return XXH64(result->curve.data, result->curve.size, result->digest);
}

static void drop_runtime(hy_runtime **runtime) {
    if (*runtime)
        hy_runtime_free(*runtime);
    *runtime = NULL;
}

/* A runtime serves any number of runs here, but only one on nodes. */
static bool fit_runtime(hy_runtime **runtime, const job *task, fault *error) {
    if (*runtime && !task->on_nodes && hy_runtime_threads(*runtime) == task->threads)
        return true;
    drop_runtime(runtime);
    *runtime = task->on_nodes ? cluster_runtime(error) : hy_runtime_new(task->threads);
    return *runtime || fault_set(error, FAULT_RUN, "cannot start %d threads", task->threads);
}

/* The stride is a power of two, so that runs of different lengths keep the same steps. */
static void thin_rows(const buffer *rows, int metrics, buffer *curve) {
    size_t size = sizeof(metric_row) + (size_t)metrics * sizeof(double), count = rows->size / size,
           stride = 1;
    while (count > stride * CURVE_ROWS)
        stride *= 2;
    for (size_t i = 0; i < count; i++) {
        const metric_row *row = (const void *)(rows->data + i * size);
        if (i % stride == 0 || i == count - 1) {
            BUFFER_PUSH(double, curve, (double)row->step);
            buffer_add(curve, row->values, size - sizeof *row);
        }
    }
}

static void take_outcome(const outcome *end, job_result *result) {
    result->lost = end->ending == ENDED_LOST;
    if (end->ending != ENDED_STEPS && end->ending != ENDED_CONDITION) {
        result->error = end->error;
        fault_set(&result->error, FAULT_RUN, "the run was stopped");
        return;
    }
    result->partial = end->partial;
    result->steps = end->steps;
    result->updates = end->updates;
    result->digest = end->digest;
    result->seconds = end->seconds;
    memcpy(result->metrics, end->metrics, sizeof result->metrics);
    for (int node = 0; node < end->nodes; node++) {
        result->messages += end->figures[node].messages;
        result->bytes += end->figures[node].bytes;
    }
}

static outcome *run_here(hy_runtime *runtime, prepared_run *run, observer *watching, fault *error) {
    local_wiring wiring = {.observer = watching ? observer_address(watching) : 0, .follower = watching};
    local_run *running = local_start(runtime, run, wiring, error);
    return running ? local_finish(running) : NULL;
}

static outcome *run_there(const job_setting *setting, hy_runtime *runtime, prepared_run *run,
                          observer *watching, job_result *result) {
    cluster_wiring wiring = {
        .nodes = setting->nodes, .node_count = setting->node_count, .observer = watching};
    cluster *running = cluster_start(runtime, run, wiring, &result->error);
    result->refused = running && cluster_refused(running);
    return running ? cluster_finish(running) : NULL;
}

static void take_observations(observer *watching, const prepared_run *run, const outcome *end,
                              job_result *result) {
    if (!observer_finish(watching, NULL, end, &result->error))
        return;
    thin_rows(observer_rows(watching), run->rules->metric_count, &result->curve);
    buffer_add(&result->picture, observer_picture(watching)->data, observer_picture(watching)->size);
    if (result->curve.failed || result->picture.failed)
        fault_out_of_memory(&result->error);
}

static void carry_out(const job_setting *setting, const job *task, hy_runtime *runtime, prepared_run *run,
                      job_result *result) {
    run->settings.no_final_frame = !task->picture;
    run->settings.checkpoint_every = run->settings.checkpoint_interval = 0;
    if (!task->curve)
        run->settings.row_every = run->settings.steps;
    observer_options wanted = {.strategy = scenario_get(run->chosen, "strategy"),
                               .steps = run->settings.steps,
                               .keep_rows = task->curve,
                               .keep_picture = task->picture};
    observer *watching = NULL;
    if ((task->curve || task->picture) &&
        !(watching = observer_open(runtime, run->rules, &wanted, &result->error)))
        return;
    outcome *end = task->on_nodes ? run_there(setting, runtime, run, watching, result)
                                  : run_here(runtime, run, watching, &result->error);
    if (end)
        take_outcome(end, result);
    else
        fault_out_of_memory(&result->error);
    if (end && watching)
        take_observations(watching, run, end, result);
    result->history = job_history(result);
    observer_free(watching, NULL);
    free(end);
}

static void keep_remark(void *remarks, const char *text) { buffer_add(remarks, text, strlen(text) + 1); }

static prepared_run *prepare(const job_setting *setting, const job *task, buffer *remarks, fault *error) {
    preparation how = {.model = setting->model, .remarks = {keep_remark, remarks}};
    char threads[16];
    snprintf(threads, sizeof threads, "%d", task->threads);
    scenario *chosen = setting->make(setting->context, task->index, error);
    prepared_run *run = chosen && scenario_set(chosen, "plan.threads", threads, error)
                            ? prepared_new(chosen, how, error)
                            : NULL;
    scenario_free(chosen);
    return run;
}

void job_perform(const job_setting *setting, const job *task, hy_runtime **runtime, job_result *result) {
    *result = (job_result){.index = task->index};
    prepared_run *run = prepare(setting, task, &result->remarks, &result->error);
    if (!run)
        return;
    result->one_node = run_uses_one_node(&run->settings);
    if (task->rehearsal)
        result->memory = run_memory(run->rules, &run->settings);
    else if (fit_runtime(runtime, task, &result->error))
        carry_out(setting, task, *runtime, run, result);
    if (task->on_nodes)
        drop_runtime(runtime);
    prepared_free(run);
}
