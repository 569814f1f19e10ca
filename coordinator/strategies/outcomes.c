/* Letting effects take place: at once, or together once all turns are over. */
#include "coordinator/strategies/stepper.h"

#include "coordinator/habitat/index.h"

/* A message with this tag went to every node, and its sender has counted it as dropped. */
enum { BROADCAST = 1 };

static void bear(shard *worker, const effect *birth) {
    habitat *home = worker->hand.home;
    herd *kind = &home->herds[birth->detail];
    if (habitat_find_own(home, birth->target) != NO_AGENT) {
        fault_set(worker->engine->context->error, FAULT_RUN,
                  "a newborn of agent %lld drew the id %lld, which is taken; use another seed",
                  (long long)birth->from, (long long)birth->target);
        return;
    }
    handle who = habitat_add(home, kind->number, birth->target, effect_payload(birth),
                             AGENT_OWN | (kind->seats ? 0 : AGENT_YOUNG));
    if (who != NO_AGENT && kind->seats)
        kind->seats[handle_slot(who)].clock =
            (int64_t)(birth->ticket / HY_MAX_PHASES) * home->rules->phase_count;
    else if (who != NO_AGENT)
        home->failed |= !BUFFER_PUSH(handle, &home->young, who);
}

static void affect(shard *worker, herd *kind, size_t slot, const effect *one) {
    if (one->kind == EFFECT_CLAIM_AGENT) {
        shard_give_up(worker, kind, slot, one->from);
    } else if (one->kind == EFFECT_LINK) {
        hand_link(&worker->hand, kind, slot, (agent_link){one->other, one->value});
    } else if (one->kind == EFFECT_UNLINK) {
        hand_unlink(&worker->hand, kind, slot, one->other);
    } else {
        if (worker->woken && herd_flags(kind, slot) & AGENT_ASLEEP)
            worker->hand.failed |= !BUFFER_PUSH(handle, worker->woken, handle_of(kind, slot));
        hand_post(&worker->hand, kind, slot, one);
    }
}

/* False if the target is not here, or cannot take it yet. */
static bool take_place(shard *worker, const effect *one) {
    habitat *home = worker->hand.home;
    if (effect_on_cell(one)) {
        if (territory_cell_owner(&home->land, one->target) != home->land.rank)
            return false;
        hand_lock_cell(&worker->hand, one->target);
        habitat_write_cell(&worker->hand, one->detail, one->target,
                           one->kind == EFFECT_ADD ? habitat_cell(home, one->detail, one->target) + one->value
                                                   : one->value);
        hand_unlock(&worker->hand);
        return true;
    }
    if (one->kind == EFFECT_BIRTH) {
        bear(worker, one);
        return true;
    }
    handle who = habitat_find(home, one->target);
    if (who & HANDLE_PROXY)
        return false;
    herd *kind = habitat_herd(home, who);
    shard_latch(worker, kind, handle_slot(who));
    unsigned flags = herd_flags(kind, handle_slot(who));
    bool ready = flags & AGENT_OWN && !(flags & AGENT_PARKED && one->kind == EFFECT_CLAIM_AGENT);
    if (ready)
        affect(worker, kind, handle_slot(who), one);
    shard_unlatch(worker);
    return ready;
}

static void list_effects(const buffer *effects, buffer *pointers) {
    for (size_t at = 0; at < effects->size;) {
        effect *one = (effect *)(void *)(effects->data + at);
        BUFFER_PUSH(effect *, pointers, one);
        at += effect_span(one);
    }
}

/* Racing turns can reach the two ends of a link in different orders. So each change is made once more when
 * the turns are over, with a ticket that both ends share and that keeps the order of this node's turns. */
static bool needs_replay(const habitat *home, const effect *one) {
    return (one->kind == EFFECT_LINK || one->kind == EFFECT_UNLINK) && home->racing &&
           !home->rules->directed && (home->shared || home->threaded);
}

/* A birth may move the columns, so when racing it waits for the conductor. What waits has its moment for a
 * ticket, which keeps one sender's effects in order over several steps. */
static void flush_one(shard *worker, effect *one) {
    turn *now = &worker->hand.now;
    bool racing = worker->hand.home->racing;
    bool replayed = needs_replay(worker->hand.home, one);
    if (replayed && !worker->link_ticket)
        worker->link_ticket = ++worker->engine->link_tickets;
    if (!(racing && one->kind == EFFECT_BIRTH) && take_place(worker, one) && !replayed)
        return;
    one->ticket =
        replayed ? worker->link_ticket : (uint64_t)now->agent.step * HY_MAX_PHASES + (uint64_t)now->phase;
    if (racing)
        worker->hand.failed |= !buffer_add(&worker->leftovers, one, effect_span(one));
    else
        worker->dropped += one->kind == EFFECT_MESSAGE;
}

void shard_flush(shard *worker) {
    buffer *effects = &worker->hand.now.effects;
    if (effects->size && effect_span(BUFFER_ITEMS(effect, effects)) == effects->size) {
        flush_one(worker, BUFFER_ITEMS(effect, effects));
    } else if (effects->size) {
        worker->order.size = 0;
        list_effects(effects, &worker->order);
        effect **list = BUFFER_ITEMS(effect *, &worker->order);
        size_t count = BUFFER_COUNT(effect *, &worker->order);
        worker->hand.failed |= worker->order.failed || !effects_sort(list, count);
        for (size_t i = 0; i < count; i++)
            flush_one(worker, list[i]);
    }
    effects->size = 0;
    worker->link_ticket = 0;
}

/* Births come first for each target, and may move the columns, so they are kept apart. */
static void accept(stepper *engine, effect *one) {
    if (one->kind == EFFECT_BIRTH)
        engine->home.failed |= !BUFFER_PUSH(effect *, &engine->births, one);
    else
        stepper_deal(engine, one);
}

static void route(stepper *engine, const buffer *effects) {
    for (size_t at = 0; at < effects->size;) {
        effect *one = (effect *)(void *)(effects->data + at);
        int node = engine->home.shared ? sync_destination(&engine->link, one) : 0;
        if (node == EVERY_NODE && one->kind == EFFECT_MESSAGE) {
            one->tag = BROADCAST;
            engine->shards->dropped++;
        }
        if (node != engine->home.land.rank)
            sync_post(&engine->link, node, one);
        if (node == engine->home.land.rank || node == EVERY_NODE)
            accept(engine, one);
        at += effect_span(one);
    }
}

/* First the effects, and one burst later the inboxes that they go to. */
static void fetch_ahead(habitat *home, effect *const *next) {
    for (int i = 0; i < FETCH_BURST; i++)
        fetch_line(&next[2 * FETCH_BURST + i]->kind);
    for (int i = FETCH_BURST; i < 2 * FETCH_BURST && !home->racing; i++) {
        handle who = next[i]->kind == EFFECT_MESSAGE ? habitat_find(home, next[i]->target) : NO_AGENT;
        const satchel *bag =
            who & HANDLE_PROXY ? NULL : herd_satchel(habitat_herd(home, who), handle_slot(who));
        if (bag)
            fetch_line(&bag->inbox_size);
    }
}

static void deliver_listed(turn *now, void *argument) {
    const buffer *pointers = argument;
    shard *worker = (shard *)now;
    effect *const *list = BUFFER_ITEMS(effect *, pointers);
    for (size_t i = 0, count = BUFFER_COUNT(effect *, pointers); i < count; i++) {
        if (i % FETCH_BURST == 0 && i + 3 * FETCH_BURST <= count && count > FITS_IN_CACHE / 4)
            fetch_ahead(worker->hand.home, list + i);
        bool taken = take_place(worker, list[i]);
        if (list[i]->kind == EFFECT_MESSAGE)
            worker->dropped += list[i]->tag == BROADCAST ? -taken : !taken;
    }
}

static void deliver_dealt(void *context, int member, size_t first, size_t end) {
    (void)member;
    const stepper *engine = context;
    for (shard *worker = engine->shards + first; worker < engine->shards + end; worker++) {
        worker->hand.failed |=
            !effects_sort(BUFFER_ITEMS(effect *, &worker->dealt), BUFFER_COUNT(effect *, &worker->dealt));
        shard_guard(worker, deliver_listed, &worker->dealt);
        worker->dealt.size = 0;
    }
}

bool stepper_deliver(stepper *engine) {
    engine->pointers.size = engine->births.size = 0;
    for (shard *worker = engine->shards; worker < engine->shards + engine->shard_count; worker++) {
        route(engine, &worker->hand.now.effects);
        route(engine, &worker->leftovers);
    }
    if (!sync_round(&engine->link, NULL) || !sync_received(&engine->link, &engine->pointers))
        return false;
    for (size_t i = 0; i < BUFFER_COUNT(effect *, &engine->pointers); i++)
        accept(engine, BUFFER_ITEMS(effect *, &engine->pointers)[i]);
    if (engine->births.size)
        shard_guard(engine->shards, deliver_listed, &engine->births);
    bool any = false;
    for (const shard *worker = engine->shards; worker < engine->shards + engine->shard_count; worker++)
        any |= worker->dealt.size != 0;
    if (any)
        crew_run(engine->crew, (size_t)engine->shard_count, &engine->costs.delivering, deliver_dealt, engine);
    for (shard *worker = engine->shards; worker < engine->shards + engine->shard_count; worker++)
        worker->hand.now.effects.size = worker->leftovers.size = 0;
    engine->link_tickets = 0;
    engine->home.exchanges++;
    habitat_absorb(&engine->home);
    return habitat_sound(&engine->home, engine->context->error);
}
