/* One agent's turn: its mail, `update`, its claims, `settle`. */
#include "coordinator/strategies/stepper.h"

static void set_own_moment(shard *worker, const herd *kind, size_t slot) {
    turn *now = &worker->hand.now;
    int phases = now->rules->phase_count;
    int64_t moment = next_moment(kind, kind->seats[slot].clock, phases);
    int64_t step = (phases > 1 ? moment / phases : moment) + 1;
    now->phase = (int)(moment - (step - 1) * phases);
    if (step != now->agent.step)
        now->tallies = shard_row(worker, now->agent.step = step);
}

/* Where queries read a mirror, a turn that changes nothing public has no other reason to load the shown
 * state. */
static inline bool spares_shown(const shard *worker, const herd *kind) {
    return kind->mirror && !worker->hand.home->frozen && !worker->hand.home->copying;
}

static inline void begin(shard *worker, herd *kind, size_t slot) {
    void *state = herd_state(kind, slot);
    worker->hand.kind = kind;
    worker->hand.slot = slot;
    turn_begin(&worker->hand.now, kind->number, herd_id(kind, slot), state,
               spares_shown(worker, kind) ? worker->backup : herd_shown(kind, slot));
    if (worker->engine->backing || spares_shown(worker, kind))
        state_copy(worker->backup, state, kind->size);
}

void shard_begin(shard *worker, herd *kind, size_t slot) { begin(worker, kind, slot); }

/* From here on, what the turn has done stands. */
static inline void commit(shard *worker) {
    hand *own = &worker->hand;
    turn_keep_tallies(&own->now);
    if (own->home->tracking) {
        census_remove(own->delta, own->now.rules, own->kind->number, worker->backup);
        census_add(own->delta, own->now.rules, own->kind->number, own->now.agent.state, 0, 1);
    }
}

/* An agent that leaves a step which is still open leaves its state in that step's row. */
static void count_departure(shard *worker, const herd *kind, size_t slot) {
    const stepper *engine = worker->engine;
    int64_t left = worker->hand.now.agent.step - 1;
    if (left > engine->step && kind->seats[slot].clock <= left * engine->rules->phase_count &&
        conductor_needs_census(engine->context->conductor, left))
        census_add(shard_row(worker, left), engine->rules, kind->number, worker->backup, 0, 1);
}

static inline void commit_update(shard *worker, herd *kind, size_t slot, satchel *bag) {
    if (bag)
        bag->inbox_size = 0;
    worker->turns++;
    worker->updates += kind->type->declared->update && !worker->hand.now.result.cut_short;
    if (kind->seats)
        count_departure(worker, kind, slot);
    commit(worker);
}

static parking *park(shard *worker, buffer *place, bool decided) {
    hand *own = &worker->hand;
    const turn *now = &own->now;
    parking *one = buffer_extend(place, sizeof *one + now->claims.size + now->watches.size);
    if (!one)
        turn_fail(&own->now, "out of memory");
    *one =
        (parking){handle_of(own->kind, own->slot), now->result, now->claims.size, now->watches.size, decided};
    state_copy(one + 1, now->claims.data, now->claims.size);
    if (now->watches.size)
        memcpy((char *)(one + 1) + now->claims.size, now->watches.data, now->watches.size);
    herd_mark(own->kind, own->slot, AGENT_PARKED, 0);
    return one;
}

void shard_end(shard *worker, herd *kind, size_t slot, bool dying) {
    if (!dying) {
        habitat_show(&worker->hand, kind, slot, herd_state(kind, slot));
        return;
    }
    if (kind->type->cells)
        raise_flag(&worker->hand.home->patchy);
    const satchel *bag = herd_satchel(kind, slot);
    /* Under parallel this mail would have found it dead. */
    for (size_t at = 0; bag && at < bag->inbox_size; worker->dropped++)
        at += letter_span((const letter *)(const void *)(bag->inbox + at));
    habitat_remove(&worker->hand, kind, slot);
}

static inline void conclude(shard *worker) {
    hand *own = &worker->hand;
    const turn *now = &own->now;
    herd *kind = own->kind;
    size_t slot = own->slot;
    worker->stopping |= now->result.stopping;
    if (now->result.wake_at && !now->result.dying)
        hand_sleep(own, kind, slot, now->result.wake_at, BUFFER_ITEMS(watch, &now->watches),
                   BUFFER_COUNT(watch, &now->watches));
    unsigned flags = herd_flags(kind, slot);
    if (own->home->frozen) {
        herd_set_flags(kind, slot,
                       (flags & ~(unsigned)AGENT_PARKED) | AGENT_ACTED |
                           (now->result.dying ? AGENT_DYING : 0));
        return;
    }
    herd_set_flags(kind, slot, flags & ~(unsigned)(AGENT_PARKED | AGENT_ACTED));
    if (kind->seats && now->agent.step)
        kind->seats[slot].clock = (now->agent.step - 1) * now->rules->phase_count + now->phase + 1;
    bool dying = now->result.dying || flags & AGENT_DYING;
    if (dying || !spares_shown(worker, kind) || agent_differs(kind->type, worker->backup, now->agent.state))
        shard_end(worker, kind, slot, dying);
}

void shard_conclude(shard *worker) { conclude(worker); }

void shard_give_up(shard *worker, herd *kind, size_t slot, hy_id winner) {
    turn *now = &worker->hand.now;
    uint32_t salt = now->salt;
    begin(worker, kind, slot);
    now->salt = worker->hand.home->frozen ? 0 : ~worker->salts++;
    turn_claimed(now, winner);
    now->salt = salt;
    commit(worker);
    shard_end(worker, kind, slot, now->result.dying);
    if (kind->latches && !now->result.dying)
        atomic_store(&kind->latches[slot].taken, false);
}

/* Rooms and moves have taken effect by now; so have values, when racing. */
static void pass_on_winnings(shard *worker) {
    turn *now = &worker->hand.now;
    for (size_t i = 0; i < BUFFER_COUNT(effect, &now->claims); i++) {
        const effect *claim = BUFFER_ITEMS(effect, &now->claims) + i;
        if (claim->won && (claim->kind == EFFECT_CLAIM_AGENT ||
                           (claim->kind == EFFECT_CLAIM_VALUE && !worker->hand.home->racing)))
            worker->hand.failed |= !buffer_add(&now->effects, claim, sizeof *claim);
    }
}

static inline void finish_at_once(shard *worker) {
    shard_unlatch(worker);
    if (worker->hand.now.effects.size)
        shard_flush(worker);
}

static void settle_parked(shard *worker, const parking *parked) {
    turn *now = &worker->hand.now;
    begin(worker, habitat_herd(worker->hand.home, parked->who), handle_slot(parked->who));
    now->result = parked->result;
    if (!buffer_add(&now->claims, parked + 1, parked->claims_size) ||
        !buffer_add(&now->watches, (const char *)(parked + 1) + parked->claims_size, parked->watches_size))
        turn_fail(now, "out of memory");
    worker->resuming = parked;
    turn_settle(now);
    worker->resuming = NULL;
    commit(worker);
    pass_on_winnings(worker);
    conclude(worker);
}

void shard_resume(shard *worker, const parking *parked) {
    herd *kind = habitat_herd(worker->hand.home, parked->who);
    shard_latch(worker, kind, handle_slot(parked->who));
    if (kind->seats)
        set_own_moment(worker, kind, handle_slot(parked->who));
    settle_parked(worker, parked);
    if (!worker->hand.home->frozen)
        finish_at_once(worker);
}

void turn_apart(shard *worker, herd *kind, size_t slot) {
    turn *now = &worker->hand.now;
    satchel *bag = herd_satchel(kind, slot);
    begin(worker, kind, slot);
    turn_update(now, bag ? bag->inbox : NULL, bag ? bag->inbox_size : 0);
    if (!now->claims.size && kind->type->declared->settle)
        turn_settle(now);
    commit_update(worker, kind, slot, bag);
    if (now->claims.size)
        park(worker, &worker->parked, false);
    else
        conclude(worker);
}

/* What a racing claim has won cannot be given back, so if `settle` is abandoned it alone must run again. */
static void claim_while_racing(shard *worker) {
    raise_flag(&worker->engine->contested);
    if (!shard_decide(worker)) {
        park(worker, &worker->parked, false);
        return;
    }
    worker->spare.size = 0;
    settle_parked(worker, park(worker, &worker->spare, true));
}

void turn_at_once(shard *worker, herd *kind, size_t slot) {
    turn *now = &worker->hand.now;
    shard_latch(worker, kind, slot);
    if ((herd_flags(kind, slot) & DUE_MASK) != AGENT_OWN) {
        shard_unlatch(worker);
        return;
    }
    if (kind->seats)
        set_own_moment(worker, kind, slot);
    if (now->senses->deliver)
        herd_mark(kind, slot, AGENT_ACTED, 0);
    satchel *bag = herd_satchel(kind, slot);
    begin(worker, kind, slot);
    turn_update(now, bag ? bag->inbox : NULL, bag ? bag->inbox_size : 0);
    if (now->claims.size && kind->latches) {
        commit_update(worker, kind, slot, bag);
        claim_while_racing(worker);
    } else {
        if (now->claims.size)
            shard_decide(worker);
        if (now->claims.size || kind->type->declared->settle)
            turn_settle(now);
        commit_update(worker, kind, slot, herd_satchel(kind, slot));
        if (now->claims.size)
            pass_on_winnings(worker);
        conclude(worker);
    }
    finish_at_once(worker);
}
