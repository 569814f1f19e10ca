/* The end of a step. When few agents act, metrics follow from their changes, so that sleepers and untouched
 * cells cost nothing. Sums are exact, so either way gives the same bits. */
#include "coordinator/strategies/stepper.h"

/* Following a change costs about this many times what counting an agent does. */
enum { COST_OF_FOLLOWING = 16 };
enum { VOICE_STOP = 1, VOICE_YIELD = 2, VOICE_BORDERS = 4 };

typedef struct {
    stepper *engine;
    const herd *kind;
    int64_t clock;
    int layer;
} count;

static void count_pages(void *context, int member, size_t first, size_t end) {
    const count *job = context;
    habitat_count_pages(&job->engine->shards[member].hand, job->kind, first, end, job->clock,
                        job->engine->shards[member].counted);
}

static void count_rows(void *context, int member, size_t first, size_t end) {
    const count *job = context;
    const habitat *home = &job->engine->home;
    size_t columns = (size_t)home->rules->space.columns;
    census_add_cells(job->engine->shards[member].counted, home->rules, job->layer,
                     home->layers[job->layer] + habitat_border(home, 0) + first * columns,
                     (end - first) * columns);
}

static bool is_measured(const schema *rules, int layer) {
    for (int i = 0; i < rules->metric_count; i++)
        if (rules->metrics[i].layer == layer)
            return true;
    return false;
}

static void take(census *into, census *from, const schema *rules) {
    census_merge(into, from);
    census_clear(from, rules);
}

/* Either the agents and the still layers, or the other layers. */
static void count_part(stepper *engine, census *counted, int64_t clock, bool still) {
    const schema *rules = engine->rules;
    habitat *home = &engine->home;
    bool any = still;
    for (int type = 0; type < rules->type_count && still; type++)
        crew_run(engine->crew, herd_pages(&home->herds[type]), &engine->costs.counting[type], count_pages,
                 &(count){engine, &home->herds[type], clock, -1});
    for (int layer = 0; layer < rules->layer_count; layer++) {
        if (layer_is_still(rules, layer) != still || !is_measured(rules, layer))
            continue;
        any = true;
        crew_run(engine->crew,
                 (size_t)((habitat_border(home, 1) - habitat_border(home, 0)) / rules->space.columns),
                 &engine->costs.counting_cells, count_rows, &(count){engine, NULL, clock, layer});
    }
    for (int i = 0; i < engine->shard_count && any; i++)
        take(counted, engine->shards[i].counted, rules);
}

void stepper_count_all(stepper *engine, census *counted, int64_t clock) {
    count_part(engine, counted, clock, true);
    count_part(engine, counted, clock, false);
}

static bool worth_tracking(stepper *engine) {
    const schema *rules = engine->rules;
    habitat *home = &engine->home;
    int64_t things = habitat_population(home);
    for (int layer = 0; layer < rules->layer_count; layer++)
        if (layer_is_still(rules, layer) && is_measured(rules, layer))
            things += habitat_border(home, 1) - habitat_border(home, 0);
    const run_settings *settings = engine->context->settings;
    return engine->counted && engine->recent_turns * COST_OF_FOLLOWING < things && census_reversible(rules) &&
           settings->strategy != STRATEGY_ACTOR && settings->messages != MESSAGES_IMMEDIATE;
}

static void take_census(stepper *engine, int64_t step) {
    const schema *rules = engine->rules;
    int64_t clock = step * rules->phase_count;
    census_clear(engine->total, rules);
    for (shard *worker = engine->shards; worker < engine->shards + engine->shard_count; worker++) {
        take(engine->total, shard_row(worker, step), rules);
        if (engine->home.tracking)
            take(engine->standing, worker->hand.delta, rules);
    }
    engine->counted = engine->home.tracking;
    if (!conductor_needs_census(engine->context->conductor, step))
        return;
    if (!engine->counted) {
        census_clear(engine->standing, rules);
        count_part(engine, engine->standing, clock, true);
    }
    engine->counted = true;
    census_merge(engine->total, engine->standing);
    count_part(engine, engine->total, clock, false);
}

static int64_t *voices_after(const void *counted, size_t size) {
    return (int64_t *)(void *)((char *)counted + size - sizeof(int64_t));
}

static void merge_totals(void *into, const void *from, size_t size) {
    census_merge(into, from);
    *voices_after(into, size) |= *voices_after(from, size);
}

static int64_t own_voices(stepper *engine, bool yielding) {
    const engine_context *context = engine->context;
    bool lead = !context->team->rank;
    bool balancing = engine->home.shared && engine->home.land.way != OWNED_AT_RANDOM &&
                     !engine->home.land.owners && context->settings->balance != BALANCE_ROUND_ROBIN;
    int64_t voices = (lead && yielding && conductor_wanted(context->conductor) ? VOICE_YIELD : 0) |
                     (lead && balancing && borders_due(&engine->borders) ? VOICE_BORDERS : 0);
    int64_t turns = 0;
    for (const shard *worker = engine->shards; worker < engine->shards + engine->shard_count; worker++) {
        voices |= worker->stopping ? VOICE_STOP : 0;
        turns += worker->turns;
    }
    engine->recent_turns = turns - engine->turns_before;
    engine->turns_before = turns;
    return voices;
}

static void tidy(stepper *engine) {
    habitat *home = &engine->home;
    for (size_t i = 0; i < BUFFER_COUNT(handle, &home->young); i++) {
        handle who = BUFFER_ITEMS(handle, &home->young)[i];
        herd_mark(habitat_herd(home, who), handle_slot(who), 0, AGENT_YOUNG);
    }
    home->young.size = 0;
    for (int type = 0; type < engine->rules->type_count; type++)
        home->herds[type].turns_since_sorted +=
            engine->recent_turns < home->herds[type].own ? engine->recent_turns : home->herds[type].own;
    habitat_tidy(home, engine->context->settings->strategy != STRATEGY_SEQUENTIAL);
}

static bool review_borders(stepper *engine) {
    bool moved = false;
    engine->home.tracking = false;
    if (!borders_review(&engine->borders, &engine->link, &moved))
        return false;
    engine->counted &= !moved;
    return !moved || stepper_settle(engine, 0);
}

bool stepper_close(stepper *engine, int64_t step, bool *yielding) {
    const engine_context *context = engine->context;
    size_t size = census_size(engine->rules) + sizeof(int64_t);
    take_census(engine, step);
    int64_t *voices = voices_after(engine->total, size);
    *voices = own_voices(engine, *yielding);
    if (!habitat_sound(&engine->home, context->error) ||
        !team_reduce(context->team, engine->total, size, merge_totals))
        return false;
    engine->step = step;
    engine->stopped |= conductor_close_step(context->conductor, step, engine->total) || *voices & VOICE_STOP;
    *yielding = *voices & VOICE_YIELD;
    tidy(engine);
    if (*voices & VOICE_BORDERS && !review_borders(engine))
        return false;
    engine->home.tracking = step > 0 && worth_tracking(engine);
    return habitat_sound(&engine->home, context->error);
}
