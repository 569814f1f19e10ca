/* Running a model's functions. The model interface is implemented once, on a `turn`: it checks the rules and
 * bounds, draws random numbers, records effects, and asks the engine's `senses` about the world.
 * An engine keeps one turn for each thread, and a turn never blocks. */
#pragma once

#include "agents/census.h"
#include "agents/effect.h"
#include "agents/schema.h"

#include <setjmp.h>

typedef struct turn turn;

/* What a query may know already; `hy_agents.detail` points at one, or is NULL. Any member may be NULL. */
typedef struct {
    const hy_id *ids;
    hy_offsets offsets;
    const double *weights;
    hy_point centre;
    int type; /* or -1 if they may differ */
} query_detail;

/* Agents that a query found while others were moving. Bounds hold the turn to where it saw them. */
typedef struct sighting {
    const struct sighting *earlier;
    const hy_id *ids;
    hy_agents found;
} sighting;

/* States are as agent_show makes them, and must stay put and unchanged until the model's function returns.
 * Arguments are checked already. A sense may call turn_abandon or turn_fail. */
typedef struct {
    /* Those for which space_within holds, but the agent itself, by bucket (of the type's `tiles`) and id.
     * It must set `detail`, with at least the centre and the type; turn_found does that. */
    hy_agents (*within)(turn *now, int type, hy_point centre, double radius);
    const void *(*read)(turn *now, hy_id id, int *type);
    /* The id of a state that `within` found; unused if `within` gives ids. */
    hy_id (*identify)(turn *now, int type, const void *shown);
    bool (*empty)(turn *now, hy_cell cell);
    double (*layer)(turn *now, int layer, hy_cell cell);
    /* The agent's own links, by id. */
    const agent_link *(*links)(turn *now, size_t *count);
    /* Optional. Told of all the links before they are read one by one. */
    void (*expect)(turn *now, const agent_link *links, size_t count);
    /* Optional. Takes each message at once, instead of the effects. */
    void (*deliver)(turn *now, hy_id to, const void *data, size_t size);
} senses;

typedef enum {
    STAGE_PLACE,
    STAGE_INIT,
    STAGE_CONNECT,
    STAGE_UPDATE, /* with the inbox */
    STAGE_SETTLE,
    STAGE_CLAIMED,
    STAGE_RECEIVE, /* an immediate message, or an event */
    STAGE_CELL,    /* a layer's function */
    STAGE_OTHER    /* the engine's own draws */
} stage;

typedef enum { TURN_DONE, TURN_FAILED, TURN_ABANDONED } turn_outcome;

/* What a turn has come to. An engine that parks an agent between `update` and `settle` saves this. */
typedef struct {
    int64_t wake_at; /* 0 unless it asked to sleep */
    uint32_t sequence, births;
    bool dying, stopping, prioritised;
    bool cut_short; /* it died in `receive`, so `update` and `settle` do not run */
} turn_result;

struct hy_world {
    schema *building; /* during setup */
    const schema *rules;
    int64_t steps_done;
    double metrics[HY_MAX_METRICS];
    double globals[HY_MAX_GLOBALS];
    uint64_t draws;
    fault *error;
    sigjmp_buf *escape;
};

struct turn {
    hy_agent agent; /* first, so that the two pointers convert. The engine sets `agent.step`. */

    /* The engine sets these when they change. */
    const senses *senses;
    void *engine;
    const double *globals;
    int phase;
    uint32_t salt;             /* tells apart an agent's turns within a phase, if it has several */
    bool owners_only;          /* the parallel strategy's rule for hy_layer_set */
    double time_offset;        /* the setting */
    double event_time;         /* for the event strategy */
    const sighting *sightings; /* in scratch memory, and forgotten with it */
    census *tallies;           /* where turn_keep_tallies adds */

    /* Results. The engine empties the buffers when it has used them. */
    turn_result result;
    double priority;
    buffer effects; /* all but claims */
    buffer claims;  /* effects, of this agent alone; the engine sets `won` before turn_settle */
    buffer watches;
    buffer pending_tallies;
    fault error;

    /* The rest is the turn's own. */
    const schema *rules;
    const agent_type *type;
    const void *before;
    stage stage;
    int layer;
    uint32_t draws;
    uint64_t spare_bits;
    size_t first_effect;
    buffer newborns;
    bool receiving;
    struct scratch_block *scratch_blocks;
    char *scratch_next, *scratch_end, *scratch_start;
    sigjmp_buf *escape;
    turn *outer;
    hy_world world;
};

void turn_init(turn *now, const schema *rules, const senses *answers, void *engine);
void turn_release(turn *now);

/* Runs `body`, which may run any number of turns. All calls below that run a model's function must be inside
 * it. After TURN_FAILED see `error`. After TURN_ABANDONED the effects, claims, watches and tallies since
 * turn_begin are gone, and the engine puts the agent's state back. */
turn_outcome turn_guard(turn *now, void (*body)(turn *now, void *argument), void *argument);
_Noreturn void turn_abandon(turn *now);
/* The message gets the type, the agent and the step in front. */
_Noreturn void turn_fail(turn *now, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* For a signal handler: writes "TYPE ID, step N" if this thread is inside turn_guard. */
bool turn_describe_running(char *text, size_t size);

/* `before` is any copy of the agent's state, as it began the phase, that has its position; not `state`
 * itself. */
static inline void turn_begin(turn *now, int type, hy_id id, void *state, const void *before) {
    now->agent.state = state;
    now->agent.id = id;
    now->agent.type = type;
    now->type = &now->rules->types[type];
    now->before = before;
    now->result = (turn_result){0};
    now->first_effect = now->effects.size;
    now->claims.size = now->watches.size = 0;
}

/* Each follows turn_begin. Each wraps and checks the agent's position, and adds its newborns to the effects.
 */
/* Gives a founder its initial values and random place, and runs `init`. `before` is not used. */
void turn_found_agent(turn *now);
/* Runs the link pattern and `connect`, unless links were given. */
void turn_connect(turn *now);
void turn_update(turn *now, const void *inbox, size_t inbox_size);
/* Moves the agent if it won a move, and runs `settle`. To resume a parked agent: turn_begin, put back
 * `result`, `claims` and `watches`, and call this. */
void turn_settle(turn *now);
/* Sets `result.dying` if it dies. */
void turn_claimed(turn *now, hy_id winner);
void turn_receive(turn *now, const hy_message *message);
/* Runs `start`, at step 0. */
void turn_start_events(turn *now);
/* These two need no turn_begin. They return the cell's new value. */
double turn_layer_init(turn *now, int layer, hy_cell cell);
double turn_layer_rule(turn *now, int layer, hy_cell cell, double value);
/* The same for a run of cells, by a turn that cannot be abandoned. It keeps the tallies. */
void turn_layer_rules(turn *now, int layer, hy_cell first, hy_cell end, const double *values, double *next);

/* Whether the function now running, or a birth among `effects`, makes this agent. */
bool turn_bears(const turn *now, hy_id id);

/* Moves what hy_tally was given into `tallies`. Call it when a turn can no longer be abandoned. */
void turn_flush_tallies(turn *now);
static inline void turn_keep_tallies(turn *now) {
    if (now->pending_tallies.size)
        turn_flush_tallies(now);
}

/* Memory, aligned to 8, that lasts until the model's function returns. */
void *turn_more_scratch(turn *now, size_t size);
static inline void *turn_scratch(turn *now, size_t size) {
    size = round_to_8(size);
    if (size > (size_t)(now->scratch_end - now->scratch_next))
        return turn_more_scratch(now, size);
    now->scratch_next += size;
    return now->scratch_next - size;
}

/* Wraps the addresses of states as the result of `within`. `ids` may be NULL. */
static inline hy_agents turn_found(turn *now, int type, hy_point centre, const intptr_t *states,
                                   const hy_id *ids, size_t count) {
    query_detail *detail = turn_scratch(now, sizeof *detail);
    *detail = (query_detail){.ids = ids, .centre = centre, .type = type};
    return (hy_agents){.count = (int)count, .at = states, .detail = detail};
}

/* The hash that a watch keeps: of a shown state, which is NULL for the dead, or of a cell's value. */
uint64_t watch_sight(const void *shown, size_t size);
/* A cell's value after diffusion. `value_at` gives the values before. */
double layer_diffused(const schema *rules, int layer, hy_cell cell,
                      double (*value_at)(void *from, hy_cell cell), void *from);
/* The same, to the bit, for whole rows of an array. */
void layer_diffuse_rows(const schema *rules, int layer, hy_cell first, hy_cell end, const double *values,
                        double *next);
