/* hyla/run.h */
#include <hyla/run.h>

#include "daemon/run/folder.h"
#include "daemon/run/last_state.h"
#include "daemon/run/members.h"
#include "daemon/run/results.h"
#include "daemon/run/resume.h"

#include <pthread.h>
#include <stdlib.h>
#include <strings.h>

struct hy_run {
    preparation how;
    void (*take_row)(void *context, int64_t step, const double *metrics);
    void *row_context;
    resumption from; /* its scenario is the run's, with a checkpoint or without */
    fault error;

    bool started;
    prepared_run *prepared;
    held_folder folder;
    kept_run kept;

    pthread_mutex_t lock; /* of these two, for hy_run_stop */
    hy_address lead;      /* 0 unless the run is going */
    bool stop_wanted;

    outcome *end; /* of a run that succeeded */
    last_state last;
    buffer summary;
};

hy_run *hy_run_new(const hy_model *model) {
    hy_run *run = calloc(1, sizeof *run);
    if (!run)
        return NULL;
    run->how.model = model;
    pthread_mutex_init(&run->lock, NULL);
    if (!(run->from.chosen = scenario_new()))
        fault_out_of_memory(&run->error);
    if (model)
        model_check(model, &run->error);
    return run;
}

const char *hy_run_error(const hy_run *run) {
    return !run ? "out of memory" : run->error.kind ? run->error.text : NULL;
}

static bool may_set_up(hy_run *run) {
    if (run && run->started)
        fault_set(&run->error, FAULT_INPUT, "the run has already started; make another with hy_run_new");
    return run && !run->error.kind;
}

bool hy_run_read(hy_run *run, const char *file) {
    return may_set_up(run) && scenario_read(run->from.chosen, file, &run->error);
}

bool hy_run_set(hy_run *run, const char *path, const char *value) {
    return may_set_up(run) && scenario_set_typed(run->from.chosen, path, value, &run->error);
}

bool hy_run_resume(hy_run *run, const char *folder) {
    if (!may_set_up(run))
        return false;
    resume_close(&run->from);
    return resume_open(&run->from, folder, run->how.remarks, &run->error);
}

void hy_run_on_notice(hy_run *run, void (*take)(void *context, const char *text), void *context) {
    if (may_set_up(run))
        run->how.remarks = (notices){take, context};
}

void hy_run_on_row(hy_run *run, void (*take)(void *context, int64_t step, const double *metrics),
                   void *context) {
    if (!may_set_up(run))
        return;
    run->take_row = take;
    run->row_context = context;
}

static void pass_row(void *context, const metric_row *row) {
    const hy_run *run = context;
    if (run->take_row)
        run->take_row(run->row_context, row->step, row->values);
}

static bool keep_piece(void *context, const piece *one) {
    return last_state_add(&((hy_run *)context)->last, one);
}

static void steer(hy_run *run, const hy_address *lead, bool stop) {
    pthread_mutex_lock(&run->lock);
    if (lead)
        run->lead = *lead;
    run->stop_wanted |= stop;
    if (run->lead && run->stop_wanted)
        hy_runtime_post(run->kept.runtime, run->lead, MAIL_STOP, NULL, 0);
    pthread_mutex_unlock(&run->lock);
}

void hy_run_stop(hy_run *run) {
    if (run)
        steer(run, NULL, true);
}

static bool prepare(hy_run *run) {
    if (run->from.chosen->values.nodes)
        return fault_set(&run->error, FAULT_INPUT,
                         "an embedded run stays in its process; set plan.nodes to \"\", or use hyla run");
    run->prepared = run->from.saved ? resume_prepare(&run->from, run->how, &run->error)
                                    : prepared_new(run->from.chosen, run->how, &run->error);
    if (!run->prepared)
        return false;
    if (run->how.model)
        members_check(run->how.model, NULL, run->how.remarks);
    const char *folder = run->prepared->chosen->values.output.dir;
    return !folder ||
           (resume_stays(&run->from) ? folder_rejoin(&run->folder, folder, &run->error)
                                     : folder_take(&run->folder, folder, NULL, false, &run->error));
}

bool hy_run_start(hy_run *run) {
    if (!may_set_up(run))
        return false;
    run->started = true;
    if (!prepare(run))
        return false;
    observer_options outputs = results_wanted(run->prepared);
    outputs.resume = run->from.saved != NULL;
    run->last.rules = run->prepared->rules;
    local_wiring wiring = {.row = pass_row,
                           .final = outputs.agents ? keep_piece : NULL,
                           .context = run,
                           .resume = run->from.source};
    if (!results_start(&run->kept, run->prepared, &outputs, wiring, run->how.remarks, &run->error))
        return false;
    steer(run, &(hy_address){local_lead(run->kept.running)}, false);
    return true;
}

const hy_model *hy_run_model(const hy_run *run) { return run && run->prepared ? run->prepared->model : NULL; }

bool hy_run_wait(hy_run *run, int64_t timeout) {
    return !run || !run->kept.running || local_wait(run->kept.running, timeout);
}

static void collect(hy_run *run) {
    outcome *end = results_finish(&run->kept);
    steer(run, &(hy_address){0}, false);
    if (results_check(end, &run->error) &&
        !(summary_write(&run->summary, run->prepared->rules, scenario_get(run->prepared->chosen, "strategy"),
                        end) &&
          buffer_add(&run->summary, "", 1)))
        fault_out_of_memory(&run->error);
    if (run->error.kind)
        free(end);
    else
        run->end = end;
}

bool hy_run_finish(hy_run *run) {
    if (!run)
        return false;
    if (!run->started)
        hy_run_start(run);
    if (run->kept.running)
        collect(run);
    results_close(&run->kept);
    folder_release(&run->folder);
    return !run->error.kind;
}

void hy_run_free(hy_run *run) {
    if (!run)
        return;
    hy_run_stop(run);
    if (run->started)
        hy_run_finish(run);
    last_state_release(&run->last);
    buffer_free(&run->summary);
    free(run->end);
    prepared_free(run->prepared);
    resume_close(&run->from);
    pthread_mutex_destroy(&run->lock);
    free(run);
}

static bool has_results(const hy_run *run) { return run && run->end; }

int64_t hy_run_steps(const hy_run *run) { return has_results(run) ? run->end->steps : 0; }
uint64_t hy_run_digest(const hy_run *run) { return has_results(run) ? run->end->digest : 0; }
int64_t hy_run_agents(const hy_run *run) { return has_results(run) ? run->end->agents : 0; }
const char *hy_run_summary(const hy_run *run) { return has_results(run) ? run->summary.data : NULL; }

double hy_run_metric(const hy_run *run, const char *name) {
    for (int i = 0; has_results(run) && i < run->prepared->rules->metric_count; i++)
        if (strcasecmp(run->prepared->model->metrics[i].name, name) == 0)
            return run->end->metrics[i];
    return NAN;
}

const void *hy_run_agent(const hy_run *run, int64_t index, hy_id *id, int *type) {
    if (!has_results(run) || (uint64_t)index >= BUFFER_COUNT(kept_agent, &run->last.agents))
        return NULL;
    const kept_agent *agent = &BUFFER_ITEMS(kept_agent, &run->last.agents)[index];
    if (id)
        *id = agent->id;
    if (type)
        *type = agent->type;
    return run->last.states.data + agent->offset;
}

const double *hy_run_layer(const hy_run *run, const char *name, int64_t *columns, int64_t *rows) {
    int layer = has_results(run) ? model_layer_named(run->prepared->model, name) : -1;
    if (layer < 0)
        return NULL;
    if (columns)
        *columns = run->prepared->rules->space.columns;
    if (rows)
        *rows = run->prepared->rules->space.rows;
    return run->last.layers[layer];
}
