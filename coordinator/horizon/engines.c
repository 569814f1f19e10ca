#include "coordinator/horizon/engines.h"

#include "coordinator/horizon/founding.h"
#include "coordinator/horizon/patches.h"
#include "coordinator/horizon/realm.h"
#include "coordinator/horizon/resplit.h"
#include "coordinator/horizon/schedule.h"
#include "coordinator/horizon/senses.h"
#include "coordinator/horizon/snapshots.h"
#include "coordinator/horizon/split.h"
#include "coordinator/horizon/steps.h"

#include <stdlib.h>

static bool horizon_accepts(const schema *rules, const run_settings *settings, int nodes, fault *error) {
    (void)settings;
    (void)nodes;
    return bounds_declared(rules, error);
}

static bool resplit_accepts(const schema *rules, const run_settings *settings, int nodes, fault *error) {
    return rules->network || horizon_accepts(rules, settings, nodes, error);
}

/* This is what one node needs, since each has a proxy of everything. */
static double memory(const schema *rules, const run_settings *settings) {
    (void)settings;
    double largest = 0, tiles = 0;
    for (int type = 0; type < rules->type_count; type++) {
        largest = fmax(largest, (double)round_to_8(rules->types[type].size));
        tiles += (double)buckets_count(&rules->types[type].tiles);
    }
    double each = sizeof(entity) + sizeof(stay) + 3 * sizeof(id_entry) + 2 * largest;
    return (double)rules->founders * each + tiles * 2 * sizeof(uint32_t) +
           (double)space_cells(&rules->space) * rules->layer_count * sizeof(double);
}

static void destroy(void *engine) {
    horizon *h = engine;
    realm_close(h);
    ledger_free(&h->book);
    turn_release(&h->turn);
    buffer *owned[] = {
        &h->sorted, &h->sighted, &h->blockers, &h->ready.heap, &h->gated.heap, &h->awaiting_floor.heap,
        &h->pulls,  &h->group,   &h->news,     &h->dirty,      &h->heard,      &h->given,
        &h->words};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++)
        buffer_free(owned[i]);
    for (int node = 0; h->letters && node < h->nodes; node++)
        buffer_free(&h->letters[node]);
    free(h->letters);
    free(h->draft);
    free(h->heard_census);
    free(h);
}

static size_t largest_stride(const horizon *h) {
    size_t largest = sizeof(double);
    for (int kind = 0; kind < KINDS; kind++)
        largest = h->stride[kind] > largest ? h->stride[kind] : largest;
    return largest;
}

static void *create(const engine_context *context) {
    horizon *h = calloc(1, sizeof *h);
    if (!h)
        return NULL;
    const schema *rules = h->rules = h->book.rules = context->rules;
    h->context = context;
    h->rank = context->team->rank;
    h->nodes = context->team->size;
    h->step_moments = rules->phase_count * PHASE_MOMENTS;
    h->ready.memory = h->gated.memory = h->awaiting_floor.memory = &h->memory;
    h->failure_step = NEVER;
    h->to_goal =
        rules->goal != HY_NOBODY && !rules->model->between && context->settings->schedule == SCHEDULE_HORIZON;
    bounds_derive(&h->bounds, rules);
    h->lead = schedule_lead(h);
    turn_init(&h->turn, rules, &horizon_senses, h);
    h->turn.globals = context->globals;
    h->turn.owners_only = true;
    h->turn.time_offset = context->settings->time_offset;
    if (realm_open(h) && (h->letters = calloc((size_t)h->nodes, sizeof *h->letters)) &&
        (h->draft = calloc(1, largest_stride(h))) && (h->heard_census = census_new(rules)))
        return h;
    destroy(h);
    return NULL;
}

static bool load(void *engine, const piece *one) {
    horizon *h = engine;
    return enough(h, buffer_add(&h->given, one, one->size));
}

static bool is_present(const horizon *h, const entity *one) { return is_own(h, one) && one->clock != NEVER; }

static void count_patch(const horizon *h, const entity *patch, census *counted, uint64_t *digest) {
    patch_extent cells = patches_extent(h, patch);
    for (int layer = 0; layer < h->rules->layer_count; layer++)
        for (int row = 0; row < cells.rows; row++) {
            const double *values = patches_row(h, patch, layer, row);
            census_add_cells(counted, h->rules, layer, values, (size_t)cells.columns);
            for (int i = 0; digest && i < cells.columns; i++)
                *digest += digest_cell(layer, cells.first + row * h->rules->space.columns + i, values[i]);
        }
}

/* `digest` and `pending` may both be NULL. */
static bool count(void *engine, census *counted, uint64_t *digest, int64_t *pending) {
    horizon *h = engine;
    EACH_ENTITY (one, &h->agents) {
        if (!is_present(h, one))
            continue;
        agent_record agent = record_of(h, one);
        census_add(counted, h->rules, agent.type, agent.state, h->stride[agent.type], 1);
        if (digest) {
            *digest += digest_agent(h->rules, agent.type, agent.id, agent.state);
            *pending += entity_letters(one);
        }
    }
    for (int64_t i = 0; i < h->patch_count; i++)
        if (is_own(h, h->patches[i]))
            count_patch(h, h->patches[i], counted, digest);
    for (int64_t step = h->closed + 1; h->progress.partial && step <= h->progress.step; step++) {
        const page *book = ledger_find(&h->book, step);
        for (int i = 0; book && i < h->rules->metric_count; i++)
            if (h->rules->metrics[i].declared->kind == HY_TOTAL)
                exact_sum_merge(&counted->gauges[i].sum, &book->own->gauges[i].sum);
    }
    return true;
}

static bool start(void *engine) {
    horizon *h = engine;
    h->closed = h->reported = h->swept = h->progress.step = h->progress.furthest = h->context->first_step;
    census *counted = census_new(h->rules);
    if (enough(h, counted) && founding_make(h, counted) && !h->context->resumed) {
        count(h, counted, NULL, NULL);
        h->progress.stopped = conductor_close_step(h->context->conductor, 0, counted);
    }
    free(counted);
    split_at_start(h);
    h->ceiling = step_end(h, h->closed + 1);
    schedule_enter_all(h);
    return horizon_sound(h);
}

static bool advance_by_horizons(void *engine, int64_t until, bool yielding) {
    return steps_advance(engine, until, yielding);
}

/* Updating is an advance of one step, and merging is the news that ends it. */
static bool advance_by_splits(void *engine, int64_t until, bool yielding) {
    horizon *h = engine;
    for (int64_t wanted = false; !wanted && h->closed < until && !h->progress.stopped;) {
        if (!resplit(h) || !steps_advance(h, h->closed + 1, false))
            return false;
        wanted = yielding && conductor_wanted(h->context->conductor);
        if (yielding && !team_max(h->context->team, &wanted, 1))
            return false;
    }
    return true;
}

static engine_progress progress(void *engine) {
    const horizon *h = engine;
    engine_progress now = h->progress;
    now.agents = h->own_clocks.total;
    for (int64_t i = 0; i < h->patch_count; i++)
        now.agents -= is_own(h, h->patches[i]);
    return now;
}

static int by_id(const void *first, const void *second) {
    hy_id a = (*(entity *const *)first)->id, b = (*(entity *const *)second)->id;
    return (a > b) - (a < b);
}

static bool visit_agents(horizon *h, visit_options options, piece_writer *writer) {
    buffer *present = &h->group;
    bool ordered = true;
    hy_id last = -1;
    present->size = 0;
    EACH_ENTITY (one, &h->agents)
        if (is_present(h, one) && BUFFER_PUSH(entity *, present, one)) {
            ordered &= one->id > last;
            last = one->id;
        }
    if (options.by_id && !ordered)
        qsort(present->data, BUFFER_COUNT(entity *, present), sizeof(entity *), by_id);
    EACH_ENTITY (one, present) {
        agent_record agent = record_of(h, one);
        agent.link_count = options.links || options.complete ? agent.link_count : 0;
        if (!options.complete)
            agent.watch_count = agent.inbox_size = agent.wake_at = 0;
        if (!piece_put_agent(writer, &agent))
            return false;
    }
    return !present->failed;
}

static bool visit(void *engine, visit_options options, piece_writer *writer) {
    horizon *h = engine;
    const space *world = &h->rules->space;
    if (!visit_agents(h, options, writer))
        return false;
    for (int layer = 0; layer < h->rules->layer_count; layer++)
        for (int64_t row = 0; row < world->rows; row++)
            for (int64_t across = 0; across < h->patches_across; across++) {
                const entity *patch = h->patches[row / PATCH_SIDE * h->patches_across + across];
                if (is_own(h, patch) &&
                    !piece_put_cells(writer, layer, row * world->columns + across * PATCH_SIDE,
                                     patches_row(h, patch, layer, (int)(row % PATCH_SIDE)),
                                     (size_t)patches_extent(h, patch).columns))
                    return false;
            }
    return true;
}

#define SHARED_CALLS                                                                                         \
    .one_thread = true, .memory = memory, .create = create, .load = load, .start = start,                    \
    .progress = progress, .visit = visit, .count = count, .destroy = destroy

const engine_kind horizon_engine = {.accepts = horizon_accepts, .advance = advance_by_horizons, SHARED_CALLS};
const engine_kind resplit_engine = {.accepts = resplit_accepts, .advance = advance_by_splits, SHARED_CALLS};
