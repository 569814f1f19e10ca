/* Deciding claims, at the node that has the prize. */
#include "coordinator/strategies/stepper.h"

#include "coordinator/habitat/index.h"

static bool is_possible(habitat *home, const effect *claim) {
    if (claim->kind == EFFECT_CLAIM_AGENT)
        return habitat_find_own(home, claim->target) != NO_AGENT;
    if (claim->kind == EFFECT_CLAIM_VALUE)
        return habitat_cell(home, claim->detail, claim->target) == claim->expected;
    return !atomic_load_explicit(&home->tenants[claim->target], memory_order_relaxed);
}

/* Of the racing claims for one thing, the first to get here wins. */
static bool seize(hand *worker, const effect *claim) {
    habitat *home = worker->home;
    if (claim->kind == EFFECT_CLAIM_AGENT) {
        handle who = habitat_find_own(home, claim->target);
        return who != NO_AGENT &&
               !atomic_exchange(&habitat_herd(home, who)->latches[handle_slot(who)].taken, true);
    }
    if (claim->kind == EFFECT_CLAIM_VALUE) {
        hand_lock_cell(worker, claim->target);
        bool won = is_possible(home, claim);
        if (won)
            habitat_write_cell(worker, claim->detail, claim->target, claim->value);
        hand_unlock(worker);
        return won;
    }
    if (!atomic_compare_exchange_strong(&home->tenants[claim->target], &(uint8_t){0}, TENANT_RESERVED))
        return false;
    worker->failed |= !BUFFER_PUSH(hy_cell, &worker->reserved, claim->target);
    return true;
}

static bool wins(hand *worker, const effect *claim) {
    return worker->home->racing ? seize(worker, claim) : is_possible(worker->home, claim);
}

void stepper_free_reservations(stepper *engine) {
    for (shard *worker = engine->shards; worker < engine->shards + engine->shard_count; worker++) {
        for (size_t i = 0; i < BUFFER_COUNT(hy_cell, &worker->hand.reserved); i++) {
            _Atomic uint8_t *tenant = &engine->home.tenants[BUFFER_ITEMS(hy_cell, &worker->hand.reserved)[i]];
            if (atomic_load_explicit(tenant, memory_order_relaxed) == TENANT_RESERVED)
                atomic_store_explicit(tenant, 0, memory_order_relaxed);
        }
        worker->hand.reserved.size = 0;
    }
}

bool shard_decide(shard *worker) {
    const stepper *engine = worker->engine;
    effect *claims = BUFFER_ITEMS(effect, &worker->hand.now.claims);
    size_t count = BUFFER_COUNT(effect, &worker->hand.now.claims);
    for (size_t i = 0; i < count && engine->home.shared; i++)
        if (sync_destination(&engine->link, &claims[i]) != engine->home.land.rank)
            return false;
    for (size_t i = 0; i < count; i++) {
        bool repeated = false;
        for (size_t earlier = 0; earlier < i && !repeated; earlier++)
            repeated = claims[earlier].won && effect_same_contest(&claims[earlier], &claims[i]);
        claims[i].won = !repeated && wins(&worker->hand, &claims[i]);
    }
    return true;
}

/* A claim that goes to another node carries its place in `sent` as its tag. */
static void enter(stepper *engine, effect *claim) {
    int node = sync_destination(&engine->link, claim);
    if (node == engine->home.land.rank) {
        stepper_deal(engine, claim);
        return;
    }
    claim->tag = (uint32_t)BUFFER_COUNT(effect *, &engine->sent);
    sync_post(&engine->link, node, claim);
    BUFFER_PUSH(effect *, &engine->sent, claim);
}

static void enter_all(stepper *engine) {
    engine->pointers.size = engine->sent.size = 0;
    for (const shard *worker = engine->shards; worker < engine->shards + engine->shard_count; worker++)
        for (size_t at = 0; at < worker->parked.size;) {
            parking *one = (parking *)(void *)(worker->parked.data + at);
            for (size_t i = 0; !one->decided && i < one->claims_size / sizeof(effect); i++)
                enter(engine, parking_claims(one) + i);
            one->decided = true;
            at += parking_span(one);
        }
    engine->home.failed |= engine->sent.failed;
}

static bool tell_winners(stepper *engine) {
    liaison *link = &engine->link;
    for (int node = 0; node < link->team->size; node++)
        for (size_t i = 0; i < BUFFER_COUNT(effect, &link->in[node]); i++)
            if (BUFFER_ITEMS(effect, &link->in[node])[i].won)
                BUFFER_PUSH(uint32_t, &link->out[node], BUFFER_ITEMS(effect, &link->in[node])[i].tag);
    if (!sync_round(link, NULL))
        return false;
    for (int node = 0; node < link->team->size; node++)
        for (size_t i = 0; i < BUFFER_COUNT(uint32_t, &link->in[node]); i++) {
            uint32_t tag = BUFFER_ITEMS(uint32_t, &link->in[node])[i];
            if (tag >= BUFFER_COUNT(effect *, &engine->sent))
                return sync_garbled(link);
            BUFFER_ITEMS(effect *, &engine->sent)[tag]->won = true;
        }
    return true;
}

static void decide_dealt(void *context, int member, size_t first, size_t end) {
    (void)member;
    const stepper *engine = context;
    for (shard *worker = engine->shards + first; worker < engine->shards + end; worker++) {
        effect **claims = BUFFER_ITEMS(effect *, &worker->dealt);
        size_t count = BUFFER_COUNT(effect *, &worker->dealt);
        worker->hand.failed |= !effects_sort(claims, count);
        const effect *winner = NULL;
        for (size_t i = 0; i < count; i++) {
            claims[i]->won =
                !(winner && effect_same_contest(winner, claims[i])) && wins(&worker->hand, claims[i]);
            winner = claims[i]->won ? claims[i] : winner;
        }
        worker->dealt.size = 0;
    }
}

bool stepper_decide(stepper *engine) {
    enter_all(engine);
    if (!sync_round(&engine->link, NULL) || !sync_received(&engine->link, &engine->pointers))
        return false;
    for (size_t i = 0; i < BUFFER_COUNT(effect *, &engine->pointers); i++) {
        if (!effect_is_claim(BUFFER_ITEMS(effect *, &engine->pointers)[i]))
            return sync_garbled(&engine->link);
        stepper_deal(engine, BUFFER_ITEMS(effect *, &engine->pointers)[i]);
    }
    crew_run(engine->crew, (size_t)engine->shard_count, &engine->costs.deciding, decide_dealt, engine);
    return tell_winners(engine);
}
