/* Looking into what a trial reported, and comparing two. */
#include "agents/field.h"
#include "tests/support/trial.h"

#include <inttypes.h>

const metric_row *trial_row(const trial_result *run, size_t index) {
    assert_true(index < run->row_count);
    return (const void *)(run->rows.data + index * (run->rows.size / run->row_count));
}

static int metric_named(const trial_result *run, const char *name) {
    for (int i = 0; i < run->rules->metric_count; i++)
        if (!strcmp(run->rules->model->metrics[i].name, name))
            return i;
    fail_msg("there is no metric %s", name);
    return 0;
}

double trial_metric(const trial_result *run, const char *name, int64_t step) {
    for (size_t i = 0; i < run->row_count; i++)
        if (trial_row(run, i)->step == step)
            return trial_row(run, i)->values[metric_named(run, name)];
    fail_msg("there is no row for step %" PRId64, step);
    return 0;
}

double trial_last(const trial_result *run, const char *name) {
    return run->end->metrics[metric_named(run, name)];
}

const agent_record *trial_agent(const trial_result *run, hy_id id) {
    size_t low = 0, high = run->agent_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (run->agents[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low < run->agent_count && run->agents[low].id == id ? &run->agents[low] : NULL;
}

double trial_field(const trial_result *run, const agent_record *agent, const char *name) {
    assert_non_null(agent);
    const hy_field *field = field_named(run->rules->model->types[agent->type].fields, name);
    if (!field)
        fail_msg("there is no field %s", name);
    return field_real(field, agent->state, 0);
}

static bool same_number(double a, double b) { return a == b || (isnan(a) && isnan(b)); }

static void assert_same_rows(const trial_result *expected, const trial_result *run, const char *what) {
    if (run->row_count > expected->row_count)
        fail_msg("%s: %zu rows, not %zu", what, run->row_count, expected->row_count);
    for (size_t i = 0; i < run->row_count; i++) {
        const metric_row *row = trial_row(run, i),
                         *right = trial_row(expected, expected->row_count - run->row_count + i);
        if (row->step != right->step)
            fail_msg("%s: a row for step %" PRId64 ", not %" PRId64, what, row->step, right->step);
        for (int m = 0; m < run->rules->metric_count; m++)
            if (!same_number(row->values[m], right->values[m]))
                fail_msg("%s: at step %" PRId64 ", %s is %.17g, not %.17g", what, row->step,
                         run->rules->model->metrics[m].name, row->values[m], right->values[m]);
    }
}

static void assert_same_agent(const schema *rules, const agent_record *expected, const agent_record *agent,
                              const char *what) {
    if (agent->id != expected->id || agent->type != expected->type)
        fail_msg("%s: agent %" PRId64 " stands where %" PRId64 " should", what, agent->id, expected->id);
    const agent_type *type = &rules->types[agent->type];
    for (const hy_field *field = type->declared->fields; field < type->declared->fields + type->field_count;
         field++)
        if (memcmp((const char *)agent->state + field->offset, (const char *)expected->state + field->offset,
                   field->size * field->length) != 0)
            fail_msg("%s: %s of agent %" PRId64 " is %.17g, not %.17g", what, field->name, agent->id,
                     field_real(field, agent->state, 0), field_real(field, expected->state, 0));
}

static void assert_same_layers(const trial_result *expected, const trial_result *run, const char *what) {
    for (int layer = 0; layer < run->rules->layer_count; layer++) {
        const double *values = run->layers[layer], *right = expected->layers[layer];
        assert_true(!values == !right);
        for (hy_cell cell = 0; values && right && cell < space_cells(&run->rules->space); cell++)
            if (!same_number(values[cell], right[cell]))
                fail_msg("%s: cell %" PRId64 " of layer %d is %.17g, not %.17g", what, cell, layer,
                         values[cell], right[cell]);
    }
}

static void assert_same_count(const char *what, const char *name, int64_t count, int64_t expected) {
    if (count != expected)
        fail_msg("%s: %s is %" PRId64 ", not %" PRId64, what, name, count, expected);
}

void trial_assert_same(const trial_result *expected, const trial_result *run, const char *what) {
    assert_same_count(what, "the last step", run->end->steps, expected->end->steps);
    assert_same_rows(expected, run, what);
    assert_same_count(what, "the number of agents", (int64_t)run->agent_count,
                      (int64_t)expected->agent_count);
    for (size_t i = 0; i < run->agent_count; i++)
        assert_same_agent(run->rules, &expected->agents[i], &run->agents[i], what);
    assert_same_layers(expected, run, what);
    assert_same_count(what, "the digest", (int64_t)run->end->digest, (int64_t)expected->end->digest);
}

void trial_assert_near(double value, double expected, double tolerance, const char *file, int line) {
    if (fabs(value - expected) <= tolerance)
        return;
    print_error("%.17g is not within %g of %.17g\n", value, tolerance, expected);
    _fail(file, line);
}

void trial_assert_fails(trial_result *run, const char *text) {
    if (run->end->ending != ENDED_FAILED)
        fail_msg("the run did not fail with \"%s\"", text);
    if (!strstr(run->end->error.text, text))
        fail_msg("the run failed with \"%s\", which lacks \"%s\"", run->end->error.text, text);
    trial_free(run);
}
