#include "coordinator/horizon/stages.h"

#include "coordinator/horizon/arrivals.h"
#include "coordinator/horizon/blockers.h"
#include "coordinator/horizon/patches.h"
#include "coordinator/horizon/proxies.h"
#include "coordinator/horizon/realm.h"
#include "coordinator/horizon/schedule.h"
#include "coordinator/horizon/senses.h"
#include "coordinator/horizon/snapshots.h"
#include "coordinator/horizon/steps.h"

/* Followed by the claims, the watches and the effects. */
typedef struct {
    turn_result result;
    double priority;
    size_t claims, watches, effects;
} parked_turn;

#define EACH_EFFECT(name, list)                                                                              \
    for (effect *name = (void *)(list)->data; name && (char *)name < (list)->data + (list)->size;            \
         name = (void *)((char *)name + effect_span(name)))

static void begin_draft(turn *now, entity *one) {
    horizon *h = now->engine;
    memcpy(h->draft, state_of(h, one), h->stride[one->kind]);
    turn_begin(now, one->kind, one->id, h->draft, entity_shown(one));
}

static void keep_draft(horizon *h, entity *one) { memcpy(state_of(h, one), h->draft, h->stride[one->kind]); }

/* ---- Sleep ---- */

static bool differs(turn *now, const watch *watched) {
    if (watched->layer >= 0) {
        double value = now->senses->layer(now, (int)watched->layer, watched->target);
        return watch_sight(&value, sizeof value) != watched->seen;
    }
    int type = 0;
    const void *shown = now->senses->read(now, watched->target, &type);
    return watch_sight(shown, now->rules->types[type].size) != watched->seen;
}

static void wake(entity *one) {
    one->wake_at = 0;
    if (one->bag)
        one->bag->watches.size = 0;
}

static void check_watches(turn *now, void *sleeper) {
    const buffer *watches = &((entity *)sleeper)->bag->watches;
    for (size_t i = 0; i < BUFFER_COUNT(watch, watches); i++)
        if (differs(now, &BUFFER_ITEMS(watch, watches)[i]))
            wake(sleeper);
}

/* False if it is blocked on what it watches. */
static bool rouse(horizon *h, entity *one) {
    if (one->wake_at <= step_of(h, one->clock) || (one->bag && one->bag->inbox.size))
        wake(one);
    return !one->bag || !one->bag->watches.size || senses_guard(h, one, one->clock, check_watches);
}

/* ---- Update and settle ---- */

static bool is_possible(turn *now, const effect *claim) {
    if (claim->kind == EFFECT_CLAIM_AGENT)
        return sense_agent(now, claim->target);
    if (claim->kind == EFFECT_CLAIM_VALUE)
        return now->senses->layer(now, claim->detail, claim->target) == claim->expected;
    return now->senses->empty(now, claim->target);
}

static bool has_contests(const turn *now) {
    EACH_EFFECT (claim, &now->claims)
        if (claim->tag)
            return true;
    return false;
}

/* Whether a target lives must be known before the turn is kept. */
static void run_settle(turn *now) {
    turn_settle(now);
    EACH_EFFECT (one, &now->effects)
        if (!effect_on_cell(one) && one->kind != EFFECT_BIRTH)
            sense_agent(now, one->target);
}

static void run_update(turn *now, void *agent) {
    entity *one = agent;
    begin_draft(now, one);
    turn_update(now, one->bag ? one->bag->inbox.data : NULL, one->bag ? one->bag->inbox.size : 0);
    EACH_EFFECT (claim, &now->claims)
        claim->tag = is_possible(now, claim);
    if (!has_contests(now))
        run_settle(now);
}

void stage_enter_claim(horizon *h, const effect *claim, moment when) {
    page *book = step_of(h, when) > h->closed ? steps_page(h, step_of(h, when)) : NULL;
    if (book)
        enough(h, ledger_enter_claim(&h->book, book, phase_of(h, when), claim));
}

static void park_turn(horizon *h, entity *one) {
    const turn *now = &h->turn;
    EACH_EFFECT (claim, &now->claims)
        if (claim->tag) {
            stage_enter_claim(h, claim, one->clock);
            proxies_tell(h, EVERY_NODE, (news){NEWS_CLAIM, .size = sizeof *claim, .when = one->clock}, claim);
        }
    if (!enough(h, entity_bag(one)))
        return;
    buffer *parked = &one->bag->parked;
    parked->size = 0;
    BUFFER_PUSH(parked_turn, parked,
                {now->result, now->priority, now->claims.size, now->watches.size, now->effects.size});
    buffer_add(parked, now->claims.data, now->claims.size);
    buffer_add(parked, now->watches.data, now->watches.size);
    buffer_add(parked, now->effects.data, now->effects.size);
    enough(h, !parked->failed);
}

static void resume_turn(turn *now, void *agent) {
    horizon *h = now->engine;
    entity *one = agent;
    const parked_turn *parked = BUFFER_ITEMS(parked_turn, &one->bag->parked);
    const char *claims = (const char *)(parked + 1), *watches = claims + parked->claims;
    begin_draft(now, one);
    now->result = parked->result;
    now->priority = parked->priority;
    if (!buffer_add(&now->claims, claims, parked->claims) ||
        !buffer_add(&now->watches, watches, parked->watches) ||
        !buffer_add(&now->effects, watches + parked->watches, parked->effects))
        turn_fail(now, "out of memory");
    const page *book = steps_page(h, now->agent.step);
    EACH_EFFECT (claim, &now->claims)
        claim->won = claim->tag && ledger_claim_wins(book, now->phase, claim);
    run_settle(now);
}

static bool rivals_have_claimed(horizon *h, const entity *one, const effect *claim) {
    need rivals = {.table = &h->bounds.actors[KIND_PATCH], .when = one->clock};
    if (effect_on_cell(claim)) {
        rivals.at = space_cell_position(&h->rules->space, claim->target);
    } else {
        const entity *target = realm_find(h, claim->target);
        rivals.at = realm_position(h, target, phase_start(one->clock));
        rivals.table = &h->bounds.actors[target->kind];
    }
    return need_met(h, &rivals);
}

static void give_birth(horizon *h, const effect *birth, moment when) {
    entity *child = realm_add(h, birth->detail, birth->target, effect_payload(birth), when, h->rank);
    if (!child)
        return;
    proxies_tell_state(h, NEWS_BIRTH, child);
    schedule_enter(h, child);
}

static void send_effect(horizon *h, page *book, const effect *one, moment when) {
    entity *target =
        effect_on_cell(one) ? patches_locate(h, 0, one->target, &(size_t){0}) : realm_find(h, one->target);
    /* One that is already past this stage was out of reach, so it can only be dead or unborn. */
    if (target && target->clock <= when)
        arrivals_send(h, target, one, when);
    else
        book->dropped += one->kind == EFFECT_MESSAGE;
}

static void send_effects(horizon *h, page *book, moment when) {
    const turn *now = &h->turn;
    EACH_EFFECT (one, &now->effects)
        if (one->kind == EFFECT_BIRTH)
            give_birth(h, one, when);
    EACH_EFFECT (one, &now->effects)
        if (one->kind != EFFECT_BIRTH)
            send_effect(h, book, one, when);
    EACH_EFFECT (claim, &now->claims)
        if (claim->won && (claim->kind == EFFECT_CLAIM_AGENT || claim->kind == EFFECT_CLAIM_VALUE))
            send_effect(h, book, claim, when);
}

void stage_keep_wishes(horizon *h, entity *one) {
    const turn *now = &h->turn;
    one->wake_at = now->result.wake_at;
    if (one->wake_at && now->watches.size)
        enough(h, entity_bag(one) && buffer_add(&one->bag->watches, now->watches.data, now->watches.size));
    if (now->result.prioritised)
        one->priority = entity_priority(now->priority);
}

static moment keep_settled(horizon *h, entity *one) {
    const turn *now = &h->turn;
    page *book = steps_page(h, now->agent.step);
    moment next = phase_start(one->clock) + AT_APPLY;
    one->dying = now->result.dying;
    stage_keep_wishes(h, one);
    if (now->result.stopping)
        steps_stop(h, now->agent.step);
    send_effects(h, book, next);
    return next;
}

static bool acts_now(const horizon *h, const entity *one) {
    return !one->wake_at && h->rules->types[one->kind].phases >> phase_of(h, one->clock) & 1 &&
           one->born <= step_end(h, step_of(h, one->clock) - 1);
}

static moment update(horizon *h, entity *one) {
    if (one->clock % h->step_moments == 0)
        snapshots_take(h, one);
    if (one->wake_at && !rouse(h, one))
        return BLOCKED;
    if (!acts_now(h, one))
        return one->clock + AT_APPLY;
    /* Most agents that looked last time will again, and waiting first is cheaper than abandoning a turn. */
    if (!one->incurious && !need_met_around(h, one, &h->bounds.seen[one->kind], &one->clear[0]))
        return BLOCKED;
    h->looked = false;
    bool done = senses_guard(h, one, one->clock, run_update);
    one->incurious = done ? !h->looked && !schedule_is_level(h) : one->incurious;
    if (!done)
        return BLOCKED;
    keep_draft(h, one);
    if (one->bag)
        one->bag->inbox.size = 0;
    steps_page(h, h->turn.agent.step)->updates += h->turn.type->declared->update && !h->turn.result.cut_short;
    if (!has_contests(&h->turn))
        return keep_settled(h, one);
    park_turn(h, one);
    return one->clock + AT_SETTLE;
}

static moment settle(horizon *h, entity *one) {
    const parked_turn *parked = BUFFER_ITEMS(parked_turn, &one->bag->parked);
    const effect *claims = (const effect *)(parked + 1);
    for (size_t i = 0; i < parked->claims / sizeof *claims; i++)
        if (claims[i].tag && !rivals_have_claimed(h, one, &claims[i]))
            return BLOCKED;
    if (!senses_guard(h, one, phase_start(one->clock), resume_turn))
        return BLOCKED;
    keep_draft(h, one);
    return keep_settled(h, one);
}

/* ---- Taking effects ---- */

static void run_claimed(turn *now, void *agent) {
    horizon *h = now->engine;
    begin_draft(now, agent);
    now->before = state_of(h, agent); /* it must stay where this phase has taken it */
    turn_claimed(now, BUFFER_ITEMS(effect *, &h->sorted)[0]->from);
}

static bool take_arrivals(horizon *h, entity *one) {
    if (BUFFER_ITEMS(effect *, &h->sorted)[0]->kind == EFFECT_CLAIM_AGENT && !one->dying) {
        if (!senses_guard(h, one, phase_start(one->clock), run_claimed))
            return false;
        keep_draft(h, one);
        one->dying = h->turn.result.dying;
    }
    page *book = one->dying ? steps_page(h, step_of(h, one->clock)) : NULL;
    if (book)
        book->dropped += arrivals_messages(h);
    else
        arrivals_take(h, one);
    arrivals_clear(one);
    return true;
}

static void publish(horizon *h, entity *one, moment next) {
    const agent_type *type = &h->rules->types[one->kind];
    memcpy(h->draft, entity_shown(one), h->stride[one->kind]);
    if (agent_show(type, h->draft, state_of(h, one))) {
        realm_show(h, one, h->draft, next);
        proxies_tell_state(h, NEWS_SHOWN, one);
    }
    page *book = next % h->step_moments ? NULL : steps_page(h, next / h->step_moments);
    if (book && book->counted)
        census_add(book->own, h->rules, one->kind, state_of(h, one), type->size, 1);
}

/* For an agent whose actors have all settled. */
static moment apply(horizon *h, entity *one) {
    if (one->bag && one->bag->arrivals.size && arrivals_sort(h, one) && !take_arrivals(h, one))
        return BLOCKED;
    moment next = phase_start(one->clock) + PHASE_MOMENTS;
    page *book = one->dying ? steps_page(h, step_of(h, one->clock)) : NULL;
    if (book)
        book->dropped += entity_letters(one);
    else
        publish(h, one, next);
    return next;
}

static bool actors_have_settled(horizon *h, entity *one) {
    const radii *actors = &h->bounds.actors[one->kind];
    return !actors->any || need_met_around(h, one, actors, &one->clear[1]);
}

static moment agent_stage(horizon *h, entity *one) {
    if (stage_at(one->clock) == AT_APPLY)
        return actors_have_settled(h, one) ? apply(h, one) : BLOCKED;
    moment next = stage_at(one->clock) == AT_UPDATE ? update(h, one) : settle(h, one);
    bool untouched = !h->bounds.actors[one->kind].any || next < one->clear[1];
    /* With nobody near enough to claim it, applying cannot be blocked. */
    return next != BLOCKED && stage_at(next) == AT_APPLY && untouched ? apply(h, one) : next;
}

bool stage_try(horizon *h, entity *one) {
    moment next = one->kind == KIND_PATCH ? patches_stage(h, one) : agent_stage(h, one);
    if (next == BLOCKED)
        return false;
    if (one->dying && stage_at(next) == AT_UPDATE) {
        entity_unlist(one);
        realm_kill(h, one, next);
    } else {
        realm_set_clock(h, one, next);
        schedule_enter(h, one);
    }
    proxies_tell_clock(h, one);
    schedule_wake(h, one);
    h->latest = later(h->latest, next);
    h->moved = true;
    return true;
}
