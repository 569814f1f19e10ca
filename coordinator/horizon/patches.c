#include "coordinator/horizon/patches.h"

#include "coordinator/horizon/arrivals.h"
#include "coordinator/horizon/blockers.h"
#include "coordinator/horizon/proxies.h"
#include "coordinator/horizon/realm.h"
#include "coordinator/horizon/senses.h"
#include "coordinator/horizon/steps.h"

#include <stdlib.h>

static size_t value_index(int layer, int64_t row, int64_t column) {
    return (size_t)((layer * PATCH_SIDE + row) * PATCH_SIDE + column);
}

static int64_t patches_along(int64_t cells) { return (cells + PATCH_SIDE - 1) / PATCH_SIDE; }

patch_extent patches_extent(const horizon *h, const entity *patch) {
    const space *world = &h->rules->space;
    int64_t x = patch->id % h->patches_across * PATCH_SIDE, y = patch->id / h->patches_across * PATCH_SIDE;
    return (patch_extent){y * world->columns + x, (int)earlier(PATCH_SIDE, world->columns - x),
                          (int)earlier(PATCH_SIDE, world->rows - y)};
}

bool patches_open(horizon *h) {
    const space *world = &h->rules->space;
    h->stride[KIND_PATCH] = value_index(h->rules->layer_count, 0, 0) * sizeof(double);
    h->patches_across = patches_along(world->columns);
    int64_t count = h->rules->layer_count ? h->patches_across * patches_along(world->rows) : 0;
    h->patches = calloc((size_t)count + 1, sizeof(entity *));
    if (!enough(h, h->patches))
        return false;
    for (; h->patch_count < count; h->patch_count++) {
        entity *patch = h->patches[h->patch_count] =
            entity_new(&h->memory, KIND_PATCH, h->patch_count, h->stride[KIND_PATCH]);
        if (!enough(h, patch))
            return false;
        patch_extent cells = patches_extent(h, patch);
        patch->at =
            space_cell_position(world, cells.first + cells.rows / 2 * world->columns + cells.columns / 2);
        patch->owner = (uint8_t)h->rank;
        patch->clock = NEVER;
    }
    return true;
}

void patches_start(horizon *h, int64_t step) {
    for (int64_t i = 0; i < h->patch_count; i++)
        realm_set_clock(h, h->patches[i], step_end(h, step));
}

entity *patches_locate(const horizon *h, int layer, hy_cell cell, size_t *offset) {
    int64_t y = cell / h->rules->space.columns, x = cell - y * h->rules->space.columns;
    *offset = value_index(layer, y % PATCH_SIDE, x % PATCH_SIDE);
    return h->patches[y / PATCH_SIDE * h->patches_across + x / PATCH_SIDE];
}

const double *patches_row(const horizon *h, const entity *patch, int layer, int row) {
    const double *values = entity_shown_at(patch, h->stride[KIND_PATCH], phase_start(patch->clock));
    return values + value_index(layer, row, 0);
}

void patches_take(const horizon *h, double *values) {
    for (size_t i = 0; i < BUFFER_COUNT(effect *, &h->sorted); i++) {
        const effect *one = BUFFER_ITEMS(effect *, &h->sorted)[i];
        size_t offset;
        patches_locate(h, one->detail, one->target, &offset);
        values[offset] = one->kind == EFFECT_ADD ? values[offset] + one->value : one->value;
    }
}

/* Whether the layer changes by itself in the stage, which is AT_DIFFUSE or AT_RULE, at this moment. */
static bool layer_works(const horizon *h, int layer, moment when) {
    if (!(h->rules->layer_phases[layer] >> phase_of(h, when) & 1))
        return false;
    return stage_at(when) == AT_DIFFUSE ? h->rules->diffusion[layer] > 0
                                        : h->rules->model->layers[layer].rule != NULL;
}

static bool has_work(const horizon *h, moment when) {
    if (stage_at(when) == AT_APPLY)
        return h->bounds.actors[KIND_PATCH].any;
    for (int layer = 0; layer < h->rules->layer_count; layer++)
        if (layer_works(h, layer, when))
            return true;
    return false;
}

static moment next_work(const horizon *h, moment after) {
    for (moment when = later(after + 1, phase_start(after) + AT_APPLY); stage_at(when) <= AT_RULE; when++)
        if (has_work(h, when))
            return when;
    return phase_start(after) + PHASE_MOMENTS;
}

typedef struct {
    turn *now;
    int layer;
} layer_reader;

static double value_before(void *from, hy_cell cell) {
    const layer_reader *reader = from;
    return reader->now->senses->layer(reader->now, reader->layer, cell);
}

static void run_layer(turn *now, const entity *patch, int layer) {
    horizon *h = now->engine;
    patch_extent cells = patches_extent(h, patch);
    layer_reader reader = {now, layer};
    for (int row = 0; row < cells.rows; row++) {
        double *values = (double *)h->draft + value_index(layer, row, 0);
        hy_cell first = cells.first + row * h->rules->space.columns;
        for (int i = 0; i < cells.columns; i++)
            values[i] = stage_at(patch->clock) == AT_DIFFUSE
                            ? layer_diffused(h->rules, layer, first + i, value_before, &reader)
                            : turn_layer_rule(now, layer, first + i, values[i]);
    }
}

static void run_layers(turn *now, void *patch) {
    const horizon *h = now->engine;
    for (int layer = 0; layer < h->rules->layer_count; layer++)
        if (layer_works(h, layer, ((const entity *)patch)->clock))
            run_layer(now, patch, layer);
}

static bool change_draft(horizon *h, entity *patch) {
    if (stage_at(patch->clock) != AT_APPLY)
        return senses_guard(h, patch, patch->clock, run_layers);
    if (!need_met_around(h, patch, &h->bounds.actors[KIND_PATCH], &patch->clear[1]))
        return false;
    if (arrivals_sort(h, patch)) {
        patches_take(h, h->draft);
        arrivals_clear(patch);
    }
    return true;
}

static void count_cells(horizon *h, entity *patch, int64_t step) {
    page *book = steps_page(h, step);
    patch_extent cells = patches_extent(h, patch);
    for (int layer = 0; book && book->counted && layer < h->rules->layer_count; layer++)
        for (int row = 0; row < cells.rows; row++)
            census_add_cells(book->own, h->rules, layer,
                             (const double *)entity_shown(patch) + value_index(layer, row, 0),
                             (size_t)cells.columns);
}

moment patches_stage(horizon *h, entity *patch) {
    size_t size = h->stride[KIND_PATCH];
    if (stage_at(patch->clock) != AT_UPDATE) {
        memcpy(h->draft, entity_shown(patch), size);
        if (!change_draft(h, patch))
            return BLOCKED;
        if (memcmp(h->draft, entity_shown(patch), size) != 0) {
            realm_show(h, patch, h->draft, patch->clock + 1);
            proxies_tell_state(h, NEWS_SHOWN, patch);
        }
    }
    moment next = next_work(h, patch->clock);
    if (next % h->step_moments == 0)
        count_cells(h, patch, next / h->step_moments);
    return next;
}
