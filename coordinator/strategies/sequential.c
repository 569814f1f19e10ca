/* The sequential strategy: one turn at a time, each seeing all before it.
 *
 * In fixed and shuffled order an agent's place is a key that depends on nobody else. So only those who are
 * awake need be sorted, and one that is woken before its place comes has its turn there, as if it had never
 * slept. */
#include "coordinator/strategies/stepper.h"

#include "agents/keyed_sort.h"
#include "coordinator/habitat/index.h"

#include <stdlib.h>

typedef struct {
    buffer roster, woken;
    buffer late; /* a heap of `keyed` */
    uint64_t lottery;
} sequence;

static uint64_t key_of(const stepper *engine, hy_id id) {
    const sequence *own = engine->own;
    return engine->context->settings->order == ORDER_SHUFFLED
               ? scramble(own->lottery + scramble((uint64_t)id))
               : (uint64_t)id;
}

static unsigned types_due(const stepper *engine) {
    unsigned types = 0;
    for (int type = 0; type < engine->rules->type_count; type++)
        types |= (engine->rules->types[type].phases >> engine->home.phase & 1) << type;
    return types;
}

static void sort_roster(stepper *engine, buffer *roster) {
    size_t count = BUFFER_COUNT(keyed, roster);
    if (!buffer_reserve(roster, roster->size + 1)) {
        engine->home.failed = true;
        roster->size = 0;
        return;
    }
    keyed_sort(BUFFER_ITEMS(keyed, roster), BUFFER_ITEMS(keyed, roster) + count, count);
}

static void list_awake(stepper *engine, buffer *roster) {
    unsigned types = types_due(engine);
    for (const herd *kind = engine->home.herds; kind < engine->home.herds + engine->rules->type_count; kind++)
        for (size_t page = 0; types >> kind->number & 1 && page < herd_pages(kind); page++) {
            uint64_t left = herd_due(kind, page);
            keyed *next = buffer_extend(roster, (size_t)__builtin_popcountll(left) * sizeof *next);
            while (next && left) {
                size_t slot = take_slot(page, &left);
                *next++ = (keyed){key_of(engine, herd_id(kind, slot)), {handle_of(kind, slot)}};
            }
        }
    engine->home.failed |= roster->failed;
}

/* Orders doubles as integers. Both zeros are one key, and NaN comes last. */
static uint64_t rank_of(double key) {
    uint64_t bits;
    key += 0.0;
    memcpy(&bits, &key, sizeof bits);
    return isnan(key) ? UINT64_MAX : bits >> 63 ? ~bits : bits | UINT64_C(1) << 63;
}

static void list_all(stepper *engine, buffer *roster) {
    habitat *home = &engine->home;
    habitat_roll(home, types_due(engine), roster);
    keyed *entries = BUFFER_ITEMS(keyed, roster);
    size_t kept = 0;
    for (size_t i = 0; i < BUFFER_COUNT(keyed, roster); i++) {
        const herd *kind = habitat_herd(home, entries[i].value);
        size_t slot = handle_slot(entries[i].value);
        const hy_type *declared = kind->type->declared;
        bool keyed_by_model = engine->context->settings->order == ORDER_SORTED && declared->sort_key;
        if (!(herd_flags(kind, slot) & AGENT_YOUNG))
            entries[kept++] = (keyed){
                rank_of(keyed_by_model ? declared->sort_key(herd_state(kind, slot), engine->rules->params)
                                       : 0),
                {entries[i].value}};
    }
    roster->size = kept * sizeof *entries;
}

/* Deals with what the turn with this key has left behind. */
static inline void follow_up(stepper *engine, uint64_t key, bool keyed_order) {
    habitat *home = &engine->home;
    sequence *own = engine->own;
    const hand *worker = &engine->shards->hand;
    if (worker->changes.size | worker->cell_changes.size | worker->sleepers.size) {
        habitat_absorb(home);
        if (home->sleepers.suspects.size)
            sleepers_rouse(home, 0, &own->woken);
    }
    for (size_t i = 0; keyed_order && i < BUFFER_COUNT(handle, &own->woken); i++) {
        handle who = BUFFER_ITEMS(handle, &own->woken)[i];
        const herd *kind = habitat_herd(home, who);
        uint64_t place = key_of(engine, herd_id(kind, handle_slot(who)));
        if (place > key && kind->type->phases >> home->phase & 1)
            home->failed |= !keyed_heap_add(&own->late, (keyed){place, {who}});
    }
    own->woken.size = 0;
}

/* First the agents, and one burst later what lies around them. */
static void fetch_ahead(shard *worker, const keyed *next) {
    habitat *home = worker->hand.home;
    for (const keyed *one = next + 2 * FETCH_BURST; one < next + 3 * FETCH_BURST; one++) {
        const herd *kind = habitat_herd(home, one->value);
        size_t slot = handle_slot(one->value);
        fetch_line(&kind->flags[slot]);
        fetch_line(herd_state(kind, slot));
        if (!kind->mirror)
            fetch_line(herd_shown(kind, slot));
        if (slot >= kind->in_step)
            fetch_line(&kind->ids[slot]);
    }
    for (const keyed *one = next + FETCH_BURST; one < next + 2 * FETCH_BURST; one++)
        hand_fetch_around(&worker->hand, habitat_herd(home, one->value), handle_slot(one->value));
}

static void in_order(turn *now, void *argument) {
    stepper *engine = argument;
    sequence *own = engine->own;
    shard *worker = (shard *)now;
    update_order order = engine->context->settings->order;
    const keyed *roster = BUFFER_ITEMS(keyed, &own->roster);
    size_t count = BUFFER_COUNT(keyed, &own->roster);
    handle last = NO_AGENT;
    for (size_t next = 0; (next < count || own->late.size) && !engine->home.failed;) {
        bool late =
            own->late.size && (next == count || BUFFER_ITEMS(keyed, &own->late)->key < roster[next].key);
        keyed one = late ? keyed_heap_take(&own->late) : roster[next++];
        if (count > FITS_IN_CACHE && next % FETCH_BURST == 0 && next + 3 * FETCH_BURST < count)
            fetch_ahead(worker, roster + next);
        if (one.value != last)
            turn_at_once(worker, habitat_herd(&engine->home, one.value), handle_slot(one.value));
        last = one.value;
        follow_up(engine, one.key, order != ORDER_SORTED);
    }
}

static void at_random(turn *now, void *argument) {
    stepper *engine = argument;
    const sequence *own = engine->own;
    size_t count = BUFFER_COUNT(keyed, &own->roster);
    uint64_t when = (uint64_t)now->agent.step * HY_MAX_PHASES + (uint64_t)now->phase;
    for (size_t pick = 0; pick < count && !engine->home.failed; pick++) {
        uint64_t bits = random_at(engine->rules->seed, DRAWS_OF_ORDER, when, pick + 1).first;
        handle who = BUFFER_ITEMS(keyed, &own->roster)[random_below(bits, count)].value;
        now->salt = (uint32_t)pick;
        turn_at_once((shard *)now, habitat_herd(&engine->home, who), handle_slot(who));
        follow_up(engine, 0, false);
    }
}

static void take_turns(stepper *engine) {
    sequence *own = engine->own;
    update_order order = engine->context->settings->order;
    own->lottery = random_at(engine->rules->seed, DRAWS_OF_ORDER, (uint64_t)engine->step + 1, 0).first;
    own->roster.size = own->woken.size = 0;
    if (order == ORDER_FIXED || order == ORDER_SHUFFLED)
        list_awake(engine, &own->roster);
    else
        list_all(engine, &own->roster);
    sort_roster(engine, &own->roster);
    shard_guard(engine->shards, order == ORDER_RANDOM ? at_random : in_order, engine);
}

static bool open_sequence(stepper *engine) {
    sequence *own = engine->own = calloc(1, sizeof *own);
    if (own)
        engine->shards->woken = &own->woken;
    if (engine->context->settings->messages == MESSAGES_IMMEDIATE)
        engine->senses.deliver = deliver_immediately;
    return own != NULL;
}

static void close_sequence(stepper *engine) {
    sequence *own = engine->own;
    buffer_free(&own->roster);
    buffer_free(&own->woken);
    buffer_free(&own->late);
    free(own);
}

static void *create(const engine_context *context) {
    static const stepping way = {take_turns, turn_at_once, open_sequence, NULL, close_sequence};
    return stepper_new(context, &way);
}

const engine_kind sequential_engine = {STEPPER_FUNCTIONS, .create = create, .advance = stepper_advance,
                                       .one_node = true, .one_thread = true};
