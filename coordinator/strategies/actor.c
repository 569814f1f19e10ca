/* The actor strategy: each agent is an actor with its own clock, which takes a turn and then mails itself a
 * tick. Nobody waits for anybody, unless it is `max_lead` steps ahead of the slowest.
 *
 * Some things need the habitat to be still: newborns, other nodes, layers' rules, and a step's row. Whenever
 * the slowest agent has finished a step, the conductor shuts a gate for as long as those take. Ticks that
 * meet the shut gate are noted, and sent again. */
#include "coordinator/strategies/stepper.h"

#include <stdlib.h>

enum { MAIL_TICK = 170, MAIL_LEAVE };

typedef struct {
    hy_id id;
    int64_t step;
} tick;

/* One for each worker thread. */
typedef struct {
    _Alignas(CACHE_LINE) atomic_bool lock; /* held during a turn */
    bool open;
    buffer turned_away;         /* ids */
    _Atomic int64_t *in_flight; /* for each open step: ticks that this worker sent, less those that it took */
} lane;

/* The agents' actors may outlive the engine; the last of them frees this. */
typedef struct {
    stepper *engine;
    atomic_size_t users;
    atomic_bool failed;
    int64_t limit; /* the last step that may be begun */
    bool by_lot;
    buffer ticks;
    int lane_count;
    lane lanes[];
} gate;

static void release_gate(void *state) {
    gate *entrance = state;
    if (atomic_fetch_sub(&entrance->users, 1) != 1)
        return;
    for (int i = 0; i < entrance->lane_count; i++) {
        buffer_free(&entrance->lanes[i].turned_away);
        free((void *)entrance->lanes[i].in_flight);
    }
    buffer_free(&entrance->ticks);
    free(entrance);
}

/* Ticks in flight are for open steps, and there are never more of those than this. */
enum { COUNTERS = 1024 };

/* Only with the lane's lock. */
static void count_tick(lane *way, int64_t step, int change) {
    _Atomic int64_t *counter = &way->in_flight[step % COUNTERS];
    atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + change,
                          memory_order_relaxed);
}

static int64_t next_step(const herd *kind, size_t slot, int phases) {
    int64_t moment = next_moment(kind, kind->seats[slot].clock, phases);
    return (phases > 1 ? moment / phases : moment) + 1;
}

static void take_turn(turn *now, void *argument) {
    handle *who = argument, due = *who;
    *who = NO_AGENT;
    if (due != NO_AGENT)
        turn_at_once((shard *)now, habitat_herd(((hand *)now)->home, due), handle_slot(due));
}

/* Returns the step of its next tick, or 0. */
static int64_t act(gate *entrance, shard *worker, hy_address self, hy_id id) {
    habitat *home = worker->hand.home;
    handle who = habitat_find_own(home, id);
    if (who == NO_AGENT)
        return 0;
    herd *kind = habitat_herd(home, who);
    size_t slot = handle_slot(who);
    seat *own = &kind->seats[slot];
    int64_t clock = own->clock;
    if (own->address != self)
        return 0;
    if (slot % PAGE_SLOTS == 0 && herd_reads_afar(kind) && !entrance->by_lot)
        habitat_fetch_acquaintances(home, kind, slot / PAGE_SLOTS, herd_due(kind, slot / PAGE_SLOTS));
    if (next_step(kind, slot, home->rules->phase_count) <= entrance->limit)
        shard_guard(worker, take_turn, &who);
    if (worker->hand.now.error.kind || worker->hand.failed)
        atomic_store(&entrance->failed, true);
    int64_t step = next_step(kind, slot, home->rules->phase_count);
    own->ticking =
        own->clock != clock && (herd_flags(kind, slot) & DUE_MASK) == AGENT_OWN && step <= entrance->limit;
    /* Ticks keep their order, so half wait for the conductor, which shuffles them. */
    if (entrance->by_lot && step > worker->hand.now.agent.step &&
        scramble(scramble((uint64_t)id) + (uint64_t)step) & 1)
        own->ticking = false;
    return own->ticking ? step : 0;
}

/* An actor counts its next tick before it sends it, so the order to leave can come in between. */
static void leave(hy_actor *self, gate *entrance) {
    for (const hy_mail *left; (left = hy_actor_receive(self, MAIL_TICK, 0));) {
        lane *way = &entrance->lanes[hy_actor_worker(self)];
        spin_lock(&way->lock);
        count_tick(way, ((const tick *)left->data)->step, -1);
        spin_unlock(&way->lock);
    }
    hy_actor_exit(self);
}

static void handle_mail(hy_actor *self, void *state, const hy_mail *mail) {
    gate *entrance = state;
    if (mail->kind != MAIL_TICK) {
        leave(self, entrance);
        return;
    }
    tick next = *(const tick *)mail->data;
    int worker = hy_actor_worker(self);
    lane *way = &entrance->lanes[worker];
    spin_lock(&way->lock);
    count_tick(way, next.step, -1);
    next.step =
        way->open ? act(entrance, &entrance->engine->shards[worker], hy_actor_address(self), next.id) : 0;
    if (next.step)
        count_tick(way, next.step, 1);
    bool sound = way->open || BUFFER_PUSH(hy_id, &way->turned_away, next.id);
    spin_unlock(&way->lock);
    if (!sound || (next.step && !hy_actor_send(self, hy_actor_address(self), MAIL_TICK, &next, sizeof next)))
        atomic_store(&entrance->failed, true);
}

static void shut(gate *entrance) {
    for (lane *way = entrance->lanes; way < entrance->lanes + entrance->lane_count; way++) {
        spin_lock(&way->lock);
        way->open = false;
        spin_unlock(&way->lock);
    }
}

typedef struct {
    hy_address to;
    tick content;
} call;

static void call_herd(stepper *engine, herd *kind) {
    static const hy_behaviour behaviour = {"agent", handle_mail, release_gate};
    gate *entrance = engine->own;
    int phases = engine->rules->phase_count;
    for (size_t slot = 0; slot < kind->slots && !engine->home.failed; slot++) {
        seat *own = &kind->seats[slot];
        if ((herd_flags(kind, slot) & DUE_MASK) != AGENT_OWN || own->ticking)
            continue;
        if (own->clock < engine->step * phases)
            own->clock = engine->step * phases;
        int64_t step = next_step(kind, slot, phases);
        if (step > entrance->limit)
            continue;
        if (!own->address &&
            (own->address = hy_actor_spawn(engine->context->team->self, &behaviour, entrance)))
            atomic_fetch_add_explicit(&entrance->users, 1, memory_order_relaxed);
        own->ticking = true;
        count_tick(entrance->lanes, step, 1);
        engine->home.failed |= !own->address || !BUFFER_PUSH(call, &entrance->ticks,
                                                             {own->address, {herd_id(kind, slot), step}});
    }
}

static void open_gate(stepper *engine, int64_t until) {
    gate *entrance = engine->own;
    habitat *home = &engine->home;
    entrance->limit = until - engine->step < engine->open_steps ? until : engine->step + engine->open_steps;
    entrance->by_lot = stepper_draws_lots(engine);
    entrance->ticks.size = 0;
    for (lane *way = entrance->lanes; way < entrance->lanes + entrance->lane_count; way++) {
        spin_lock(&way->lock);
        for (size_t i = 0; i < BUFFER_COUNT(hy_id, &way->turned_away); i++) {
            handle who = habitat_find_own(home, BUFFER_ITEMS(hy_id, &way->turned_away)[i]);
            if (who != NO_AGENT)
                habitat_herd(home, who)->seats[handle_slot(who)].ticking = false;
        }
        way->turned_away.size = 0;
        way->open = true;
    }
    for (int type = 0; type < engine->rules->type_count; type++)
        call_herd(engine, &home->herds[type]);
    bool sound = !home->failed;
    for (lane *way = entrance->lanes; way < entrance->lanes + entrance->lane_count; way++)
        spin_unlock(&way->lock);
    if (entrance->by_lot)
        stepper_shuffle(engine, &entrance->ticks, sizeof(call));
    const call *calls = BUFFER_ITEMS(call, &entrance->ticks);
    for (size_t i = 0; i < BUFFER_COUNT(call, &entrance->ticks) && sound; i++)
        sound = hy_actor_send(engine->context->team->self, calls[i].to, MAIL_TICK, &calls[i].content,
                              sizeof(tick));
    if (!sound)
        atomic_store(&entrance->failed, true);
}

/* A count that is caught halfway only brings the conductor early. */
static void await_slowest(stepper *engine) {
    gate *entrance = engine->own;
    for (int looks = 0; !atomic_load(&entrance->failed); looks++) {
        int64_t in_flight = 0;
        for (const lane *way = entrance->lanes; way < entrance->lanes + entrance->lane_count; way++)
            in_flight +=
                atomic_load_explicit(&way->in_flight[(engine->step + 1) % COUNTERS], memory_order_relaxed);
        if (in_flight <= 0)
            return;
        hy_actor_sleep(engine->context->team->self, looks < 256 ? 0 : 100 * MICROSECOND);
    }
}

/* Collective. Says whether everybody has finished the next step, and finds the furthest that any has begun.
 */
static bool read_clocks(stepper *engine, bool *finished) {
    int phases = engine->rules->phase_count;
    int64_t latest = 0, behind = 0;
    for (const herd *kind = engine->home.herds; kind < engine->home.herds + engine->rules->type_count; kind++)
        for (size_t slot = 0; slot < kind->slots; slot++) {
            unsigned flags = herd_flags(kind, slot);
            int64_t clock = flags & AGENT_OWN ? kind->seats[slot].clock : 0;
            latest = clock > latest ? clock : latest;
            behind |= (flags & DUE_MASK) == AGENT_OWN &&
                      next_moment(kind, clock, phases) < (engine->step + 1) * phases;
        }
    int64_t readings[] = {(latest + phases - 1) / phases, behind};
    if (!team_max(engine->context->team, readings, 2))
        return false;
    *finished = !readings[1];
    engine->furthest = readings[0] > engine->furthest ? readings[0] : engine->furthest;
    engine->furthest += *finished && engine->furthest == engine->step;
    return true;
}

static bool close_step(stepper *engine, bool *yielding) {
    int64_t step = engine->step + 1;
    for (int phase = 0; phase < engine->rules->phase_count; phase++) {
        stepper_set_moment(engine, step, phase);
        if (!stepper_advance_layers(engine))
            return false;
    }
    return stepper_settle(engine, step) && stepper_close(engine, step, yielding);
}

/* Once the model has stopped the run, the others catch up with the furthest. */
static bool advance(void *state, int64_t until, bool yielding) {
    stepper *engine = state;
    gate *entrance = engine->own;
    for (bool wanted = false; !wanted;) {
        until = engine->stopped || until < engine->furthest ? engine->furthest : until;
        if (engine->step >= until)
            break;
        stepper_set_moment(engine, engine->step + 1, 0);
        if (!stepper_wake(engine, engine->step + 1))
            return false;
        open_gate(engine, until);
        await_slowest(engine);
        shut(entrance);
        engine->home.failed |= atomic_load(&entrance->failed);
        stepper_set_moment(engine, engine->step + 1, 0);
        bool finished = false;
        if (!stepper_gather(engine) || !read_clocks(engine, &finished))
            return false;
        wanted = yielding && finished;
        if (finished ? !close_step(engine, &wanted) : !stepper_settle(engine, 0))
            return false;
    }
    return true;
}

static void dismiss(stepper *engine, seat *own) {
    if (own->address)
        hy_actor_send(engine->context->team->self, own->address, MAIL_LEAVE, NULL, 0);
    own->address = 0;
    own->ticking = false;
}

static void bury(stepper *engine) {
    for (size_t i = 0; i < BUFFER_COUNT(handle, &engine->home.graves); i++) {
        handle who = BUFFER_ITEMS(handle, &engine->home.graves)[i];
        dismiss(engine, &habitat_herd(&engine->home, who)->seats[handle_slot(who)]);
    }
}

static bool open_actors(stepper *engine) {
    size_t size = sizeof(gate) + (size_t)engine->shard_count * sizeof(lane);
    gate *entrance = engine->own = aligned_alloc(CACHE_LINE, size);
    if (!entrance)
        return false;
    memset(entrance, 0, size);
    entrance->engine = engine;
    entrance->users = 1;
    for (; entrance->lane_count < engine->shard_count; entrance->lane_count++)
        if (!(entrance->lanes[entrance->lane_count].in_flight = calloc(COUNTERS, sizeof(_Atomic int64_t))))
            return false;
    return true;
}

static void close_actors(stepper *engine) {
    shut(engine->own);
    for (herd *kind = engine->home.herds; kind < engine->home.herds + engine->rules->type_count; kind++)
        for (size_t slot = 0; slot < kind->slots; slot++)
            dismiss(engine, &kind->seats[slot]);
    release_gate(engine->own);
}

static void *create(const engine_context *context) {
    static const stepping way = {NULL, turn_at_once, open_actors, bury, close_actors};
    return stepper_new(context, &way);
}

const engine_kind actor_engine = {STEPPER_FUNCTIONS, .create = create, .advance = advance};
