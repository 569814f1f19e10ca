/* Closing a step: its metrics, its row, and the model's own functions between steps. */
#include "coordinator/baton.h"

#include "runtime/clock.h"

static bool row_due(const conductor *leader, int64_t step) {
    return leader->start.observer &&
           (leader->settings.row_every <= 1 || step % leader->settings.row_every == 0);
}

/* A run to a goal ends when the goal says so, since the rest of the population may be at other steps. */
static bool asks_model_to_stop(const schema *rules) { return rules->model->stop && rules->goal == HY_NOBODY; }

bool conductor_needs_census(const conductor *leader, int64_t step) {
    return row_due(leader, step) || leader->rules->model->between || asks_model_to_stop(leader->rules);
}

void rows_measure(conductor *leader, const census *counted) {
    const schema *rules = leader->rules;
    for (int i = 0; i < rules->metric_count; i++) {
        bool total = rules->metrics[i].declared->kind == HY_TOTAL;
        if (total)
            exact_sum_merge(&leader->totals->gauges[i].sum, &counted->gauges[i].sum);
        leader->world.metrics[i] = census_value(total ? leader->totals : counted, rules, i);
    }
}

void rows_add(conductor *leader, int64_t step) {
    if (leader->team->rank || !leader->start.observer || step == leader->last_row)
        return;
    leader->last_row = step;
    buffer_add(&leader->rows, &step, sizeof step);
    if (!buffer_add(&leader->rows, leader->world.metrics,
                    (size_t)leader->rules->metric_count * sizeof(double)))
        fault_out_of_memory(&leader->error);
}

void rows_flush(conductor *leader) {
    size_t size = sizeof(metric_row) + (size_t)leader->rules->metric_count * sizeof(double);
    for (size_t at = 0; at + size <= leader->rows.size; at += size)
        if (!hy_actor_send(leader->team->self, leader->start.observer, MAIL_ROW, leader->rows.data + at,
                           size))
            fault_out_of_memory(&leader->error);
    leader->rows.size = 0;
    leader->rows_sent_time = clock_now();
}

static bool ask_model(conductor *leader, int64_t step) {
    const schema *rules = leader->rules;
    sigjmp_buf escape;
    leader->world.steps_done = step;
    leader->world.draws = 0;
    leader->world.escape = &escape;
    if (sigsetjmp(escape, 0))
        return true;
    if (rules->model->between)
        rules->model->between(&leader->world, rules->params);
    return asks_model_to_stop(rules) && rules->model->stop(&leader->world, rules->params);
}

bool conductor_close_step(conductor *leader, int64_t step, const census *total) {
    rows_measure(leader, total);
    if (row_due(leader, step))
        rows_add(leader, step);
    /* Waking the observer costs more than a small step does, so rows go in bursts. The pause lets it run even
     * if it has to share this worker. */
    if (clock_now() - leader->rows_sent_time > 10 * MILLISECOND) {
        rows_flush(leader);
        hy_actor_sleep(leader->team->self, 0);
    }
    return ask_model(leader, step) || leader->error.kind;
}
