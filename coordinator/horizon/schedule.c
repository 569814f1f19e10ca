#include "coordinator/horizon/schedule.h"

#include "coordinator/horizon/blockers.h"
#include "coordinator/horizon/proxies.h"
#include "coordinator/horizon/realm.h"

#include <float.h>

/* Within what these leave open, the youngest goes first. */
typedef struct {
    bool level;    /* P-ABM_S as published: a node's entities keep to one step, and wait for all in range */
    bool unblocks; /* first, those that another node waits for */
    bool prioritised;  /* then by the model's priority, with the goal ahead of its equals */
    bool remote_event; /* then those that may soonest meet another node's */
} policy_rules;

static const policy_rules policies[] = {
    [POLICY_AUTO] = {.unblocks = true, .prioritised = true},
    [POLICY_CYCLE] = {.level = true},
    [POLICY_YOUNGEST] = {0},
    [POLICY_REMOTE_EVENT] = {.remote_event = true},
    [POLICY_BLOCKS_YOUNGEST] = {.unblocks = true},
    [POLICY_BLOCKS_REMOTE_EVENT] = {.unblocks = true, .remote_event = true},
    [POLICY_GOAL] = {.prioritised = true},
};

enum { LEAST_LEAD = 4, MOST_LEAD = 4096, GOAL_LEAD = 65536 };

static const policy_rules *policy_of(const horizon *h) { return &policies[h->context->settings->policy]; }

bool schedule_is_level(const horizon *h) { return policy_of(h)->level; }

bool schedule_tells(const horizon *h) { return policy_of(h)->unblocks; }

/* A lead costs a search as wide as a horizon grows in it, so by default that is a few ranges. */
int64_t schedule_lead(const horizon *h) {
    if (h->rules->model->between && h->rules->global_count)
        return 1;
    if (h->context->settings->max_lead > 0)
        return h->context->settings->max_lead;
    double spread = 0;
    for (int type = 0; type < h->rules->type_count; type++)
        spread = fmax(spread, h->bounds.spread[type] * h->rules->phase_count);
    double steps_across = spread > 0 ? h->bounds.longest / spread : MOST_LEAD;
    if (h->to_goal && policy_of(h)->prioritised && steps_across >= LEAST_LEAD)
        return GOAL_LEAD;
    return (int64_t)fmin(fmax(LEAST_LEAD * steps_across, LEAST_LEAD), MOST_LEAD);
}

static precedence ranked(const horizon *h, entity *one) {
    const policy_rules *policy = policy_of(h);
    precedence item = {.when = one->clock};
    bool agent = one->kind != KIND_PATCH;
    if (policy->prioritised)
        item.urgency = agent && one->id == h->rules->goal ? fminf(-one->priority, -FLT_MIN) : -one->priority;
    if (policy->unblocks && one->wanted > one->clock)
        item.urgency = -INFINITY;
    if (policy->remote_event && agent && h->nodes > 1) {
        if (one->event <= one->clock)
            one->event = later(next_remote_event(h, one), phase_start(one->clock) + PHASE_MOMENTS);
        item.when = one->event;
        item.lag = (uint32_t)earlier(one->event - one->clock, UINT32_MAX);
    }
    return item;
}

void schedule_enter(horizon *h, entity *one) {
    entity_unlist(one);
    if (one->clock < h->ceiling)
        one->ready = enough(h, agenda_add(&h->ready, ranked(h, one), one));
    else
        enough(h, agenda_add(&h->gated, (precedence){.when = one->clock}, one));
}

/* Equals keep their order, or its reverse, so entering them by place keeps neighbours in the cache. */
static void enter_by_place(horizon *h) {
    for (const atlas *map = h->atlases; map < h->atlases + h->rules->type_count; map++)
        for (int64_t bucket = 0, count = buckets_count(map->tiles); bucket < count; bucket++)
            EACH_STAY (here, map, bucket, present)
                if (is_own(h, here->one))
                    schedule_enter(h, here->one);
}

void schedule_enter_all(horizon *h) {
    if (!h->to_goal) /* or else few of them may ever run */
        enter_by_place(h);
    EACH_ENTITY (one, &h->agents)
        if (is_own(h, one) && !one->link)
            schedule_enter(h, one);
    for (int64_t i = 0; i < h->patch_count; i++)
        if (is_own(h, h->patches[i]))
            schedule_enter(h, h->patches[i]);
}

void schedule_demand(horizon *h, moment when) {
    if (when > h->demand && h->to_goal)
        proxies_tell(h, EVERY_NODE, (news){.what = NEWS_DEMAND, .when = when}, NULL);
    h->demand = later(h->demand, when);
}

void schedule_park(horizon *h, entity *one, entity *blocker, moment when) {
    entity_unlist(one);
    if (blocker) {
        entity_list(one, &blocker->waiters);
        return;
    }
    enough(h, agenda_add(&h->awaiting_floor, (precedence){.when = when}, one));
    schedule_demand(h, when);
}

void schedule_wake(horizon *h, entity *mover) {
    while (mover->waiters)
        schedule_enter(h, mover->waiters);
}

bool schedule_want(horizon *h, entity *one, moment when) {
    if (when <= one->wanted || when <= one->clock)
        return false;
    one->wanted = when;
    schedule_enter(h, one);
    return true;
}

static moment ceiling_now(horizon *h) {
    /* Between nodes it rises in leaps, or every closed step would set off a round of news. */
    int64_t base = h->nodes == 1 ? h->closed : h->closed - h->closed % (h->lead / 4 + 1);
    int64_t last = base + earlier(h->lead, earlier(h->until, h->failure_step - 1) - base);
    if (h->goal_step)
        last = earlier(last, h->goal_step);
    if (policy_of(h)->level)
        last = earlier(last, step_of(h, h->own_clocks.floor));
    if (last > h->closed + 1 && realm_is_full(h))
        schedule_demand(h, step_end(h, last = h->closed + 1));
    return step_end(h, last);
}

static void release(horizon *h, agenda *line, moment before) {
    for (const tier *next; (next = agenda_first(line)) && next->place.when < before;)
        schedule_enter(h, next->first);
}

/* While the goal can go on, an update that it does not need may never be needed at all. */
static bool is_frugal(const horizon *h, moment floor) {
    if (!h->to_goal || !policy_of(h)->unblocks || !policy_of(h)->prioritised || floor < h->demand)
        return false;
    const entity *goal = realm_find(h, h->rules->goal);
    return goal && goal->clock < h->ceiling && h->failure_step == NEVER;
}

/* Those that were parked while everybody ran have not asked their blockers to hurry, so they try again. */
static void become_frugal(horizon *h) {
    EACH_ENTITY (one, &h->agents)
        if (one->link && !one->ready)
            schedule_enter(h, one);
    for (int64_t i = 0; i < h->patch_count; i++)
        if (h->patches[i]->link && !h->patches[i]->ready)
            schedule_enter(h, h->patches[i]);
}

entity *schedule_pick(horizon *h) {
    moment floor = realm_floor(h);
    h->ceiling = ceiling_now(h);
    bool was_frugal = h->frugal;
    h->frugal = is_frugal(h, floor);
    if (h->frugal && !was_frugal)
        become_frugal(h);
    release(h, &h->gated, h->ceiling);
    release(h, &h->awaiting_floor, earlier(floor, NEVER - 1) + 1);
    const tier *next;
    while ((next = agenda_first(&h->ready)) && next->first->clock >= h->ceiling)
        schedule_enter(h, next->first);
    if (!next || (h->frugal && next->place.urgency >= 0))
        return NULL;
    if (next->first->next)
        entity_prefetch(next->first->next);
    if (next->first->bag)
        baggage_prefetch(next->first->bag);
    return next->first;
}
