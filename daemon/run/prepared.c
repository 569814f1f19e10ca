#include "daemon/run/prepared.h"

#include "coordinator/conductor.h"
#include "daemon/input/input.h"
#include "daemon/input/number.h"
#include "daemon/run/model_cache.h"
#include "daemon/run/model_file.h"
#include "daemon/run/params.h"
#include "daemon/scenario/value.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static bool find_model(prepared_run *run, preparation how, fault *error) {
    run->model = how.model ? how.model : model_of_scenario(run->chosen, how.remarks, error);
    return run->model &&
           (run->chosen->values.model || scenario_set(run->chosen, "model", run->model->name, error));
}

static bool set_default(scenario *chosen, const char *path, const char *value, fault *error) {
    return scenario_get(chosen, path) || scenario_set(chosen, path, value, error);
}

static bool fill_defaults(prepared_run *run, fault *error) {
    char steps[PLAIN_NUMBER_SIZE];
    snprintf(steps, sizeof steps, "%" PRId64, run->model->steps);
    scenario *chosen = run->chosen;
    if (!set_default(chosen, "strategy", run->model->events ? "event" : "parallel", error) ||
        !set_default(chosen, "steps", steps, error))
        return false;
    run->settings = chosen->values.run;
    return true;
}

static bool accept(void *context, const schema *rules, fault *error) {
    const prepared_run *run = context;
    return run_accepts(rules, &run->settings, run->nodes, error) &&
           (run->chosen->values.nodes || memory_suffices(rules, &run->settings, 1, error));
}

static bool make_world(prepared_run *run, const void *params, preparation how, fault *error) {
    uint64_t seed = run->chosen->values.seed;
    if (how.given) {
        run->rules = schema_new(run->model, params, seed, how.given, error);
        return run->rules && accept(run, run->rules, error);
    }
    input_request request = {run->chosen, run->model, params, how.remarks, accept, run};
    run->rules = input_read(&request, &run->input, error);
    return run->rules != NULL;
}

/* Without the folder, so that running it again cannot disturb the results that it lies among. */
static bool write_text(prepared_run *run, preparation how, fault *error) {
    scenario *repeatable = scenario_copy(run->chosen);
    buffer text = {0};
    if (repeatable) {
        scenario_clear(repeatable, "output.dir");
        buffer_printf(&text, "# The settings of a run of Hyla %s. Repeat it with: hyla run scenario.cfg\n",
                      HYLA_VERSION);
        if (!how.model && value_names_model_file(repeatable->values.model))
            buffer_printf(&text, MODEL_MARK_LINE "%016" PRIx64 "\n", model_mark(repeatable->values.model));
    }
    bool done = repeatable && scenario_write(repeatable, &text);
    scenario_free(repeatable);
    run->text = text.data;
    return done || fault_out_of_memory(error);
}

static void check_sort_keys(const prepared_run *run, notices remarks) {
    bool keyed = false;
    for (int type = 0; type < run->rules->type_count; type++)
        keyed |= run->model->types[type].sort_key != NULL;
    if (run->settings.order == ORDER_SORTED && !keyed)
        notice(remarks, "warning: no type of %s has a .sort_key, so order = sorted goes by id alone",
               run->model->name);
}

static bool prepare(prepared_run *run, preparation how, fault *error) {
    if (!find_model(run, how, error) || !fill_defaults(run, error) ||
        !scenario_count_nodes(run->chosen, &run->nodes, error))
        return false;
    void *params = params_read(run->model, run->chosen, error);
    bool done = params && params_write(run->model, params, run->chosen, error) &&
                make_world(run, params, how, error) && write_text(run, how, error);
    free(params);
    if (done)
        check_sort_keys(run, how.remarks);
    return done;
}

prepared_run *prepared_new(const scenario *chosen, preparation how, fault *error) {
    prepared_run *run = calloc(1, sizeof *run);
    if (!run || !(run->chosen = scenario_copy(chosen)))
        fault_out_of_memory(error);
    else if (prepare(run, how, error))
        return run;
    prepared_free(run);
    return NULL;
}

void prepared_free(prepared_run *run) {
    if (!run)
        return;
    spool_free(run->input);
    schema_free(run->rules);
    scenario_free(run->chosen);
    free(run->text);
    free(run);
}

piece_source prepared_source(prepared_run *run) {
    return run->input ? spool_source(run->input) : (piece_source){0};
}
