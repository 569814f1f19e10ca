/* What the four stepped strategies share. A strategy adds the rule for who has a turn when. */
#pragma once

#include "coordinator/balance/borders.h"
#include "coordinator/strategies/engines.h"

typedef struct stepper stepper;
typedef struct shard shard;

/* Runs inside turn_guard. */
typedef void (*agent_turn)(shard *worker, herd *kind, size_t slot);

/* An agent between `update` and `settle`. Its claims follow, and then its watches. */
typedef struct {
    handle who;
    turn_result result;
    size_t claims_size, watches_size;
    bool decided;
} parking;

static inline size_t parking_span(const parking *one) {
    return sizeof *one + one->claims_size + one->watches_size;
}
static inline effect *parking_claims(parking *one) { return (effect *)(one + 1); }

/* One thread's share of the work. */
struct shard {
    hand hand; /* first, so that the two pointers convert */
    stepper *engine;
    char *backup;            /* the state as the turn began, if the engine is `backing` */
    const parking *resuming; /* the turn now running, if it is the second half of one */
    buffer missed;           /* handles of abandoned turns */
    buffer parked, spare;
    buffer leftovers; /* effects that could not take place at once */
    buffer order;
    buffer dealt;  /* pointers to the effects whose targets are this shard's to deal with */
    buffer *woken; /* if set, gets the handles of those that mail wakes */
    char
        *rows; /* a census for each step that is open: tallies, and agents that have gone on to later steps */
    census *counted;
    shard *inner; /* for the receivers of its immediate messages */
    int64_t updates, dropped, turns;
    uint64_t link_ticket; /* of the effects being flushed, or 0 */
    uint32_t salts;
    bool stopping;
};

typedef struct {
    /* Gives the agents of the current phase their turns, as far as that can be done here and now. */
    void (*take_turns)(stepper *engine);
    agent_turn turn;
    /* Optional. `open` comes before any agent; `bury` sees the graves before they are cleared. */
    bool (*open)(stepper *engine);
    void (*bury)(stepper *engine);
    void (*close)(stepper *engine);
} stepping;

struct stepper {
    habitat home;
    const engine_context *context;
    const schema *rules;
    const stepping *way;
    void *own; /* the strategy's */
    liaison link;
    crew *crew;
    shard *shards;
    int shard_count;
    senses senses;
    bool backing;
    atomic_bool contested; /* the model makes claims, or looks as if it will */
    int64_t open_steps;    /* at most */

    int64_t step, furthest;
    bool stopped;
    int64_t turns_before, recent_turns; /* all, before the last step; and in it */
    buffer *given_links;                /* for each node */
    buffer pointers, sent, births;
    double *next[HY_MAX_LAYERS];
    census *total, *standing; /* `standing` counts agents and still layers, if `counted` */
    bool counted;
    border_watch borders;
    _Atomic uint64_t link_tickets; /* given out since effects were last delivered */
    struct {
        int64_t turns[HY_MAX_TYPES], showing[HY_MAX_TYPES], counting[HY_MAX_TYPES];
        int64_t deciding, delivering, settling, layers, counting_cells;
    } costs;
};

/* Of stepper.c. These fit engine_kind. */
stepper *stepper_new(const engine_context *context, const stepping *way);
double stepper_memory(const schema *rules, const run_settings *settings);
bool stepper_advance(void *state, int64_t until, bool yielding);
engine_progress stepper_progress(void *state);
bool stepper_visit(void *state, visit_options options, piece_writer *writer);
bool stepper_count(void *state, census *counted, uint64_t *digest, int64_t *pending);
void stepper_destroy(void *state);

#define STEPPER_FUNCTIONS                                                                                    \
    .memory = stepper_memory, .load = stepper_load, .start = stepper_start, .progress = stepper_progress,    \
    .visit = stepper_visit, .count = stepper_count, .destroy = stepper_destroy

/* The shard is zeros. */
bool stepper_open_shard(stepper *engine, shard *worker);

/* The rest that return bool are collectives. */
void stepper_set_moment(stepper *engine, int64_t step, int phase);
bool stepper_wake(stepper *engine, int64_t step);
/* Finishes the turns that were begun, and lets all that they did take effect, on every node. */
bool stepper_gather(stepper *engine);
/* Brings all nodes up to date. `step` is the one that this ends, or 0. */
bool stepper_settle(stepper *engine, int64_t step);

static inline census *shard_row(const shard *worker, int64_t step) {
    const stepper *engine = worker->engine;
    return (census *)(void *)(worker->rows +
                              (size_t)(step % engine->open_steps) * census_size(engine->rules));
}

/* Of founding.c. */
bool stepper_load(void *state, const piece *one);
bool stepper_start(void *state);

/* Of closing.c. `*yielding` becomes whether the conductor wants the engine to return. */
bool stepper_close(stepper *engine, int64_t step, bool *yielding);
void stepper_count_all(stepper *engine, census *counted, int64_t clock);

/* Of layers.c. */
void stepper_found_layers(stepper *engine);
/* Diffusion and rules, at the current moment. */
bool stepper_advance_layers(stepper *engine);

/* Of passes.c. */
/* Runs `body` until it returns. A turn that is abandoned is put by, so `body` must move on before each turn.
 */
void shard_guard(shard *worker, void (*body)(turn *now, void *argument), void *argument);

/* The slots, on lively pages unless `everywhere`, whose flags under `mask` are `flags`. */
typedef struct {
    agent_turn turn;
    unsigned mask, flags;
    bool everywhere;
} selection;

enum { DUE_MASK = AGENT_OWN | AGENT_ASLEEP | AGENT_YOUNG | AGENT_PARKED };

static inline uint64_t herd_due(const herd *kind, size_t page) {
    return herd_lively(kind, page) ? herd_select(kind, page, DUE_MASK, AGENT_OWN) : 0;
}

void stepper_pass(stepper *engine, herd *kind, size_t first_page, size_t end_page, selection chosen);
/* One pass over all who are due in this phase. */
void stepper_take_turns(stepper *engine);
/* The first to claim wins, so where there are claims nobody may be first by right. Otherwise lots are drawn
 * only while they cost next to nothing. */
static inline bool stepper_draws_lots(const stepper *engine) {
    return engine->contested || habitat_population(&engine->home) <= FITS_IN_CACHE;
}

/* The same, in an order drawn by lot. */
void stepper_take_turns_by_lot(stepper *engine);
/* Shuffles items of up to 32 bytes. */
void stepper_shuffle(const stepper *engine, buffer *items, size_t size);
/* Builds the indexes that turns are about to use. */
void stepper_prepare(stepper *engine);
/* Runs abandoned turns again, decides claims, and settles, until no node has any left. */
bool stepper_complete(stepper *engine, agent_turn again);
/* Shows the states of those that have acted, and notes the pages on which all sleep. */
void stepper_show(stepper *engine);

/* Of turns.c. */
void shard_begin(shard *worker, herd *kind, size_t slot);
/* Under parallel: nothing shows, and no claim is decided. */
void turn_apart(shard *worker, herd *kind, size_t slot);
/* Under the others: the whole turn, with its effects. */
void turn_at_once(shard *worker, herd *kind, size_t slot);
void shard_resume(shard *worker, const parking *parked);
/* Runs `claimed` for an agent that another has won. Others then see it. */
void shard_give_up(shard *worker, herd *kind, size_t slot, hy_id winner);
/* Sleep and death, as the turn asked. Unless the habitat is frozen, others then see the agent. */
void shard_conclude(shard *worker);
void shard_end(shard *worker, herd *kind, size_t slot, bool dying);

static inline void shard_latch(shard *worker, herd *kind, size_t slot) {
    if (kind->latches && worker->hand.home->threaded)
        spin_lock(&(worker->hand.latched = &kind->latches[slot])->busy);
}

static inline void shard_unlatch(shard *worker) {
    if (worker->hand.latched)
        spin_unlock(&worker->hand.latched->busy);
    worker->hand.latched = NULL;
}

/* Under the actor strategy: the first phase, counted over all steps, that is not before `clock` and is the
 * herd's. */
static inline int64_t next_moment(const herd *kind, int64_t clock, int phases) {
    while (phases > 1 && !(kind->type->phases >> clock % phases & 1))
        clock++;
    return clock;
}

/* All effects on one target go to one shard, and so do those on the targets beside it. */
static inline void stepper_deal(stepper *engine, effect *one) {
    uint32_t block = (uint32_t)((uint64_t)one->target >> 10) * UINT32_C(0x9e3779b9);
    shard *worker = &engine->shards[(uint64_t)block * (uint64_t)engine->shard_count >> 32];
    engine->home.failed |= !BUFFER_PUSH(effect *, &worker->dealt, one);
}

/* Of contests.c. */
bool stepper_decide(stepper *engine);
/* Decides the turn's claims now. False, with none decided, if one is for another node. */
bool shard_decide(shard *worker);
void stepper_free_reservations(stepper *engine);

/* Of outcomes.c. */
/* Lets the shard's effects take place now, as far as they can. */
void shard_flush(shard *worker);
bool stepper_deliver(stepper *engine);

/* Of immediate.c: senses.deliver. */
void deliver_immediately(turn *now, hy_id to, const void *data, size_t size);
