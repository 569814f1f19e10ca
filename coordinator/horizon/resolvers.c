#include "coordinator/horizon/resolvers.h"

#include "coordinator/horizon/blockers.h"
#include "coordinator/horizon/proxies.h"
#include "coordinator/horizon/schedule.h"
#include "coordinator/horizon/stages.h"

/* A node that works only on request is asked for this many phases more, to save round trips. */
enum { ASK_AHEAD = 64 };

typedef struct {
    entity *one;
    need for_another;
} pull;

static bool may_go_on(const horizon *h) { return !h->ending && horizon_sound(h); }

/* Stacks the blockers that this node can move, and asks for the others. False if it stacked none. */
static bool pursue_blockers(horizon *h, moment target) {
    size_t before = h->pulls.size;
    moment wanted = later(target, h->unmet.when);
    EACH_ENTITY (blocker, &h->blockers) {
        if (!is_own(h, blocker)) {
            if (schedule_tells(h))
                proxies_want(h, blocker, wanted);
        } else if (blocker->ready || (h->frugal && schedule_want(h, blocker, wanted))) {
            enough(h, BUFFER_PUSH(pull, &h->pulls, {blocker, h->unmet}));
        }
    }
    return h->pulls.size > before;
}

/* Brings an entity to a moment, moving each blocker just until it is out of the way. Clocks fall from each
 * entity to its blockers, so there is no cycle. */
static void pull_to(horizon *h, entity *root, moment when, moment target) {
    h->pulls.size = 0;
    enough(h, BUFFER_PUSH(pull, &h->pulls, {root, {.when = when}}));
    while (h->pulls.size && may_go_on(h)) {
        const pull *top = &BUFFER_ITEMS(pull, &h->pulls)[BUFFER_COUNT(pull, &h->pulls) - 1];
        entity *one = top->one;
        if (!one->ready || !blocks(h, one, &top->for_another)) {
            h->pulls.size -= sizeof *top;
        } else if (one->clock >= h->ceiling) {
            schedule_enter(h, one);
        } else if (stage_try(h, one)) {
            proxies_gossip(h);
        } else if (one->clock < h->ceiling && !pursue_blockers(h, target)) {
            if (h->frugal && one != root)
                one->wanted = later(one->wanted, target);
            entity *first = h->blockers.size ? *BUFFER_ITEMS(entity *, &h->blockers) : NULL;
            schedule_park(h, one, first, h->unmet.when);
        }
    }
}

static void resolve_locally(horizon *h, entity *chosen, moment target) {
    pull_to(h, chosen, chosen->clock + 1, target);
}

static void join_group(horizon *h, entity *one) {
    if (!one->marked && one->ready && enough(h, BUFFER_PUSH(entity *, &h->group, one)))
        one->marked = true;
}

/* Those that the member may see or be acted on by, in a phase, and that have not finished that phase. */
static void join_dependencies(horizon *h, const entity *member, int64_t tick) {
    bool patch = member->kind == KIND_PATCH;
    int64_t behind = tick - tick_at(member->clock);
    need wants = {.at = member->at,
                  .table = &h->bounds.actors[member->kind],
                  .extra = patch    ? h->bounds.patch_radius
                           : behind ? h->bounds.spread[member->kind] * (double)behind
                                    : 0,
                  .when = (tick + 1) * PHASE_MOMENTS - 1};
    h->blockers.size = 0;
    blockers_list(h, &wants);
    if (!patch && !member->incurious) {
        wants.table = &h->bounds.seen[member->kind];
        blockers_list(h, &wants);
    }
    EACH_ENTITY (other, &h->blockers)
        join_group(h, other);
}

/* Gathers, recursively, the ready entities that the chosen one depends on: each at its own time, or all
 * `projected` to the time of the chosen one. Returns the phase of the youngest. */
static int64_t gather_group(horizon *h, entity *chosen, bool projected) {
    int64_t youngest = tick_at(chosen->clock);
    h->group.size = 0;
    join_group(h, chosen);
    for (size_t i = 0; i < BUFFER_COUNT(entity *, &h->group); i++) {
        const entity *member = BUFFER_ITEMS(entity *, &h->group)[i];
        youngest = earlier(youngest, tick_at(member->clock));
        join_dependencies(h, member, tick_at(projected ? chosen->clock : member->clock));
    }
    EACH_ENTITY (member, &h->group)
        member->marked = false;
    return youngest;
}

/* Takes the members that are in a phase through it, stage by stage. */
static void advance_group(horizon *h, int64_t tick, moment target) {
    static const int stages[] = {AT_SETTLE, AT_APPLY, PHASE_MOMENTS};
    for (size_t i = 0; i < sizeof stages / sizeof *stages; i++)
        EACH_ENTITY (member, &h->group)
            if (tick_at(member->clock) == tick)
                pull_to(h, member, tick * PHASE_MOMENTS + stages[i], target);
}

static void resolve_incrementally(horizon *h, entity *chosen, moment target) {
    advance_group(h, gather_group(h, chosen, false), target);
}

static void resolve_closure(horizon *h, entity *chosen, moment target) {
    int64_t last = tick_at(chosen->clock);
    for (int64_t tick = gather_group(h, chosen, true); tick <= last && may_go_on(h); tick++)
        advance_group(h, tick, target);
}

void resolve(horizon *h, entity *chosen) {
    static void (*const resolvers[])(horizon *, entity *, moment) = {
        [RESOLVE_LOCAL] = resolve_locally,
        [RESOLVE_INCREMENTAL] = resolve_incrementally,
        [RESOLVE_CLOSURE] = resolve_closure,
    };
    /* A request passes on the moment that it came with, so that requests never chase each other upward. */
    moment target =
        chosen->wanted > chosen->clock ? chosen->wanted : chosen->clock + ASK_AHEAD * PHASE_MOMENTS;
    resolvers[h->context->settings->resolve](h, chosen, h->frugal ? target : 0);
}
