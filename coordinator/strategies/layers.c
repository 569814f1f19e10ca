/* Layers' own changes: first values, diffusion and rules, each for all cells at once. */
#include "coordinator/strategies/stepper.h"

#include <stdlib.h>

typedef enum { SWEEP_INIT, SWEEP_DIFFUSE, SWEEP_RULE, SWEEP_KEEP } sweep_kind;

typedef struct {
    stepper *engine;
    int layer;
    sweep_kind kind;
    hy_cell first, end;
} sweep;

static void keep_rows(hand *worker, const sweep *job) {
    habitat *home = worker->home;
    int64_t columns = home->rules->space.columns;
    const double *next = job->engine->next[job->layer];
    for (hy_cell row = job->first; row < job->end; row += columns) {
        if (!habitat_row_watched(home, job->layer, row / columns))
            memcpy(home->layers[job->layer] + row, next + row, (size_t)columns * sizeof *next);
        else
            for (hy_cell cell = row; cell < row + columns; cell++)
                habitat_write_cell(worker, job->layer, cell, next[cell]);
    }
}

static void sweep_cells(turn *now, void *argument) {
    const sweep job = *(const sweep *)argument;
    double *values = job.engine->home.layers[job.layer], *next = job.engine->next[job.layer];
    if (job.kind == SWEEP_KEEP)
        keep_rows((hand *)now, &job);
    if (job.kind == SWEEP_RULE)
        turn_layer_rules(now, job.layer, job.first, job.end, values, next);
    if (job.kind == SWEEP_DIFFUSE)
        layer_diffuse_rows(now->rules, job.layer, job.first, job.end, values, next);
    for (hy_cell cell = job.first; job.kind == SWEEP_INIT && cell < job.end; cell++) {
        values[cell] = turn_layer_init(now, job.layer, cell);
        turn_keep_tallies(now);
    }
}

static void sweep_rows(void *context, int member, size_t first, size_t end) {
    sweep job = *(const sweep *)context;
    int64_t columns = job.engine->rules->space.columns;
    job.first = habitat_border(&job.engine->home, 0) + (int64_t)first * columns;
    job.end = job.first + (int64_t)(end - first) * columns;
    job.engine->shards[member].hand.now.salt = 0;
    shard_guard(&job.engine->shards[member], sweep_cells, &job);
}

static void sweep_layers(stepper *engine, unsigned layers, sweep_kind kind) {
    const habitat *home = &engine->home;
    for (int layer = 0; layer < engine->rules->layer_count; layer++)
        if (layers >> layer & 1)
            crew_run(
                engine->crew,
                (size_t)((habitat_border(home, 1) - habitat_border(home, 0)) / engine->rules->space.columns),
                kind == SWEEP_KEEP ? &engine->costs.counting_cells : &engine->costs.layers, sweep_rows,
                &(sweep){engine, layer, kind, 0, 0});
}

void stepper_found_layers(stepper *engine) {
    sweep_layers(engine, ~engine->rules->origin.layers, SWEEP_INIT);
}

/* Fetches the rows of these layers within `reach` of this node's. */
static bool fetch_margins(stepper *engine, unsigned layers, int64_t reach) {
    const territory *land = &engine->home.land;
    int64_t first = land->strip_borders[land->rank], end = land->strip_borders[land->rank + 1],
            rows = land->strips;
    if (!engine->home.shared || !reach)
        return true;
    if (!sync_settle(&engine->link, 0))
        return false;
    for (int layer = 0; layer < engine->rules->layer_count && first < end; layer++)
        for (int64_t away = 1; layers >> layer & 1 && away <= reach && away < rows; away++)
            for (int side = 0; side < 2; side++) {
                int64_t row = side ? end - 1 + away : first - away;
                if (engine->rules->space.torus || (row >= 0 && row < rows))
                    hand_holds_strip(&engine->shards->hand, FIRST_LAYER_SUBJECT + layer, (row + rows) % rows);
            }
    return sync_supply(&engine->link, &(signals){0});
}

static bool change_layers(stepper *engine, unsigned layers, sweep_kind kind, int64_t reach) {
    if (!layers)
        return true;
    for (int layer = 0; layer < engine->rules->layer_count; layer++)
        if (layers >> layer & 1 && !engine->next[layer] &&
            !(engine->next[layer] = zeros_new((size_t)space_cells(&engine->rules->space), sizeof(double))))
            return fault_out_of_memory(engine->context->error);
    if (!fetch_margins(engine, kind == SWEEP_RULE ? ~0U : layers, reach))
        return false;
    sweep_layers(engine, layers, kind);
    sweep_layers(engine, layers, SWEEP_KEEP);
    return habitat_sound(&engine->home, engine->context->error);
}

bool stepper_advance_layers(stepper *engine) {
    const schema *rules = engine->rules;
    unsigned diffusing = 0, ruled = 0;
    int reach = 0;
    for (int layer = 0; layer < rules->layer_count; layer++) {
        const hy_layer *declared = &rules->model->layers[layer];
        if (!(rules->layer_phases[layer] >> engine->home.phase & 1))
            continue;
        diffusing |= (unsigned)(rules->diffusion[layer] != 0) << layer;
        ruled |= (unsigned)(declared->rule != NULL) << layer;
        reach = declared->rule && declared->reach > reach ? declared->reach : reach;
    }
    return change_layers(engine, diffusing, SWEEP_DIFFUSE, 1) &&
           change_layers(engine, ruled, SWEEP_RULE, reach);
}
