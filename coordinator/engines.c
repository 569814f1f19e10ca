/* Which engine runs which strategy and schedule, and which settings go together. */
#include "coordinator/horizon/engines.h"
#include "coordinator/conductor.h"
#include "coordinator/engine.h"
#include "coordinator/events/event_engine.h"
#include "coordinator/strategies/engines.h"

static const struct {
    strategy strategy;
    schedule schedule;
    const engine_kind *kind;
} engines[] = {
    {STRATEGY_SEQUENTIAL, SCHEDULE_LOCKSTEP, &sequential_engine},
    {STRATEGY_CONCURRENT, SCHEDULE_LOCKSTEP, &concurrent_engine},
    {STRATEGY_ACTOR, SCHEDULE_LOCKSTEP, &actor_engine},
    {STRATEGY_PARALLEL, SCHEDULE_LOCKSTEP, &parallel_engine},
    {STRATEGY_PARALLEL, SCHEDULE_HORIZON, &horizon_engine},
    {STRATEGY_PARALLEL, SCHEDULE_RESPLIT, &resplit_engine},
    {STRATEGY_EVENT, SCHEDULE_LOCKSTEP, &event_engine},
    {STRATEGY_EVENT, SCHEDULE_OPTIMISTIC, &event_engine},
    {STRATEGY_EVENT, SCHEDULE_SERIAL, &event_engine},
};

static const engine_kind *engine_for(const run_settings *settings) {
    for (size_t i = 0; i < sizeof engines / sizeof engines[0]; i++)
        if (engines[i].strategy == settings->strategy && engines[i].schedule == settings->schedule)
            return engines[i].kind;
    return NULL;
}

static const char *conflict(const schema *rules, const run_settings *settings) {
    bool events = settings->strategy == STRATEGY_EVENT;
    if (events != rules->model->events)
        return events ? "this model is written in steps, not events; use strategy parallel, sequential, "
                        "concurrent or actor"
                      : "this model is written in events, not steps; use strategy event";
    bool ordered = settings->order != ORDER_FIXED, immediate = settings->messages == MESSAGES_IMMEDIATE;
    if (ordered && settings->strategy != STRATEGY_SEQUENTIAL)
        return immediate ? "only strategy sequential has an order and can deliver messages at once; use that "
                           "strategy, or --set order=fixed --set messages=queued"
                         : "only strategy sequential has an order; use that strategy, or --set order=fixed";
    if (immediate && settings->strategy != STRATEGY_SEQUENTIAL)
        return "only strategy sequential can deliver messages at once; use that strategy, or --set "
               "messages=queued";
    if (engine_for(settings))
        return NULL;
    if (events)
        return "strategy event takes plan.schedule optimistic or serial";
    return settings->schedule >= SCHEDULE_OPTIMISTIC
               ? "plan.schedule optimistic and serial are for strategy event; use lockstep"
               : "plan.schedule horizon and resplit are for strategy parallel; use that strategy, or "
                 "lockstep";
}

const engine_kind *engine_choose(const schema *rules, const run_settings *settings, int nodes, fault *error) {
    const char *reason = conflict(rules, settings);
    if (reason) {
        fault_set(error, FAULT_INPUT, "%s", reason);
        return NULL;
    }
    const engine_kind *kind = engine_for(settings);
    return !kind->accepts || kind->accepts(rules, settings, nodes, error) ? kind : NULL;
}

bool run_accepts(const schema *rules, const run_settings *settings, int nodes, fault *error) {
    return engine_choose(rules, settings, nodes, error) != NULL;
}

bool run_uses_one_node(const run_settings *settings) {
    return engine_for(settings) && engine_for(settings)->one_node;
}
double run_memory(const schema *rules, const run_settings *settings) {
    return engine_for(settings)->memory(rules, settings);
}
