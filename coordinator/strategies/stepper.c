#include "coordinator/strategies/stepper.h"

#include <stdlib.h>

/* Under the actor strategy: how many steps an agent may be ahead of the slowest. */
enum { USUAL_LEAD = 4, LONGEST_LEAD = 1024 };

bool stepper_open_shard(stepper *engine, shard *worker) {
    const schema *rules = engine->rules;
    size_t largest = 1;
    for (int type = 0; type < rules->type_count; type++)
        largest = rules->types[type].size > largest ? rules->types[type].size : largest;
    worker->engine = engine;
    if (!habitat_add_hand(&engine->home, &worker->hand, &engine->senses) ||
        !(worker->backup = malloc(largest)) || !(worker->counted = census_new(rules)) ||
        !(worker->rows = malloc((size_t)engine->open_steps * census_size(rules))))
        return false;
    for (int64_t step = 0; step < engine->open_steps; step++)
        census_clear(shard_row(worker, step), rules);
    turn *now = &worker->hand.now;
    now->globals = engine->context->globals;
    now->owners_only = engine->home.frozen;
    now->time_offset = engine->context->settings->time_offset;
    return true;
}

static bool open_shards(stepper *engine) {
    const engine_context *context = engine->context;
    const run_settings *settings = context->settings;
    int members = settings->strategy == STRATEGY_SEQUENTIAL ? 1 : context->threads, count = members;
    engine->open_steps = 1;
    if (settings->strategy == STRATEGY_ACTOR) {
        int workers = hy_runtime_threads(hy_actor_runtime(context->team->self));
        int64_t lead = settings->max_lead > 0 ? settings->max_lead : USUAL_LEAD;
        count = workers > members ? workers : members;
        engine->open_steps = lead < LONGEST_LEAD ? lead : LONGEST_LEAD;
    }
    if (!(engine->shards = aligned_alloc(CACHE_LINE, (size_t)count * sizeof(shard))))
        return false;
    memset(engine->shards, 0, (size_t)count * sizeof(shard));
    engine->shard_count = count;
    engine->home.threaded = count > 1;
    for (int i = 0; i < count; i++)
        if (!stepper_open_shard(engine, &engine->shards[i]))
            return false;
    return (engine->crew = crew_new(context->team, members, settings->threads > 0)) != NULL;
}

stepper *stepper_new(const engine_context *context, const stepping *way) {
    stepper *engine = aligned_alloc(CACHE_LINE, sizeof *engine);
    if (!engine)
        return NULL;
    const schema *rules = context->rules;
    team *all = context->team;
    memset(engine, 0, sizeof *engine);
    engine->context = context;
    engine->rules = rules;
    engine->way = way;
    engine->senses = habitat_senses;
    for (int type = 0; type < rules->type_count; type++)
        if (rules->space.exclusive || rules->types[type].declared->settle ||
            rules->types[type].declared->claimed)
            engine->contested = true;
    if (habitat_init(&engine->home, rules, context->settings, all->rank, all->size) &&
        sync_init(&engine->link, &engine->home, all, context->settings->sync) && open_shards(engine) &&
        (engine->given_links = calloc((size_t)all->size, sizeof(buffer))) &&
        (engine->total = malloc(census_size(rules) + sizeof(int64_t))) &&
        (engine->standing = census_new(rules)) && (!way->open || way->open(engine)))
        return engine;
    stepper_destroy(engine);
    return NULL;
}

static void release_shard(shard *worker) {
    buffer *owned[] = {&worker->missed,    &worker->parked, &worker->spare,
                       &worker->leftovers, &worker->order,  &worker->dealt};
    for (size_t i = 0; i < sizeof owned / sizeof owned[0]; i++)
        buffer_free(owned[i]);
    if (worker->inner)
        release_shard(worker->inner);
    free(worker->inner);
    free(worker->backup);
    free(worker->rows);
    free(worker->counted);
}

void stepper_destroy(void *state) {
    stepper *engine = state;
    if (engine->own)
        engine->way->close(engine);
    crew_free(engine->crew);
    sync_release(&engine->link);
    habitat_release(&engine->home);
    for (int i = 0; i < engine->shard_count; i++)
        release_shard(&engine->shards[i]);
    for (int node = 0; engine->given_links && node < engine->context->team->size; node++)
        buffer_free(&engine->given_links[node]);
    for (int layer = 0; layer < HY_MAX_LAYERS; layer++)
        free(engine->next[layer]);
    buffer_free(&engine->pointers);
    buffer_free(&engine->sent);
    buffer_free(&engine->births);
    free(engine->given_links);
    free(engine->shards);
    free(engine->total);
    free(engine->standing);
    free(engine);
}

double stepper_memory(const schema *rules, const run_settings *settings) {
    double cells = (double)space_cells(&rules->space), bytes = rules->space.exclusive ? 5 * cells : 0;
    double each = settings->strategy == STRATEGY_ACTOR        ? 200
                  : settings->strategy == STRATEGY_SEQUENTIAL ? 34
                  : settings->strategy == STRATEGY_CONCURRENT ? 10
                                                              : 2;
    if (rules->network)
        each += 16 + (rules->weighted ? 100 : 20) * rules->pattern_degree *
                         (rules->pattern == LINKS_SCALE_FREE ? 2 : 1);
    for (int layer = 0; layer < rules->layer_count; layer++)
        bytes += cells * sizeof(double) * (layer_is_still(rules, layer) ? 1 : 2);
    int64_t left = rules->founders;
    for (int i = 0; i < rules->group_count || (!i && left); i++) {
        const agent_type *type = &rules->types[rules->groups[i].type];
        int64_t count = i + 1 < rules->group_count && rules->groups[i].ids.count < left
                            ? rules->groups[i].ids.count
                            : left;
        bytes += (double)count * (each + 2 * (double)type->size + (type->cells ? 0 : 12));
        left -= count;
    }
    return bytes;
}

void stepper_set_moment(stepper *engine, int64_t step, int phase) {
    engine->home.phase = phase;
    engine->backing = engine->home.shared || engine->home.racing || engine->home.tracking;
    for (shard *worker = engine->shards; worker < engine->shards + engine->shard_count; worker++) {
        worker->hand.now.agent.step = step;
        worker->hand.now.phase = phase;
        worker->hand.now.salt = worker->salts = 0;
        worker->hand.now.tallies = shard_row(worker, step);
    }
}

bool stepper_wake(stepper *engine, int64_t step) {
    signals any = {0};
    do
        sleepers_rouse(&engine->home, step, NULL);
    while (engine->link.watchers && sync_supply(&engine->link, &any) && any.wants);
    return habitat_sound(&engine->home, engine->context->error);
}

bool stepper_gather(stepper *engine) {
    if (!stepper_complete(engine, engine->way->turn))
        return false;
    stepper_show(engine);
    habitat_absorb(&engine->home);
    return stepper_deliver(engine);
}

bool stepper_settle(stepper *engine, int64_t step) {
    if (!sync_settle(&engine->link, step))
        return false;
    stepper_free_reservations(engine);
    if (engine->way->bury)
        engine->way->bury(engine);
    habitat_clear_graves(&engine->home);
    return true;
}

static bool run_phase(stepper *engine, int64_t step, int phase) {
    stepper_set_moment(engine, step, phase);
    if (!stepper_wake(engine, step))
        return false;
    stepper_prepare(engine);
    engine->way->take_turns(engine);
    return stepper_gather(engine) && stepper_advance_layers(engine) &&
           stepper_settle(engine, phase + 1 == engine->rules->phase_count ? step : 0);
}

bool stepper_advance(void *state, int64_t until, bool yielding) {
    stepper *engine = state;
    for (bool wanted = false; engine->step < until && !engine->stopped && !wanted;) {
        for (int phase = 0; phase < engine->rules->phase_count; phase++)
            if (!run_phase(engine, engine->step + 1, phase))
                return false;
        wanted = yielding;
        if (!stepper_close(engine, engine->furthest = engine->step + 1, &wanted))
            return false;
    }
    return true;
}

engine_progress stepper_progress(void *state) {
    stepper *engine = state;
    engine_progress at = {.step = engine->step,
                          .furthest = engine->furthest,
                          .stopped = engine->stopped && engine->step == engine->furthest,
                          .agents = habitat_population(&engine->home)};
    for (const shard *worker = engine->shards; worker < engine->shards + engine->shard_count; worker++) {
        at.updates += worker->updates;
        at.dropped += worker->dropped;
    }
    return at;
}

bool stepper_visit(void *state, visit_options options, piece_writer *writer) {
    stepper *engine = state;
    return habitat_visit(&engine->home, options, engine->step, writer);
}

bool stepper_count(void *state, census *counted, uint64_t *digest, int64_t *pending) {
    stepper *engine = state;
    stepper_count_all(engine, counted, INT64_MAX);
    habitat_digest(&engine->home, digest, pending);
    return true;
}
