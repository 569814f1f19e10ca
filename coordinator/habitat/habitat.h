/* One node's part of a stepped world: its agents and cells, and proxies of what it needs from other nodes.
 *
 * Every agent has a state, which only its own turn touches, and a shown state, which is all that others read.
 * A strategy is a rule for when the one is copied to the other.
 *
 * Functions that take a `hand` may run on many threads at once, each on agents that it has to itself, and
 * leave notes in the hand for habitat_absorb. The rest are for the conductor, while no turn is running. When
 * memory runs out they set `failed`, which habitat_sound reports. */
#pragma once

#include "agents/id_map.h"
#include "agents/turn.h"
#include "coordinator/crew.h"
#include "coordinator/engine.h"
#include "coordinator/habitat/herd.h"
#include "coordinator/habitat/territory.h"
#include "runtime/spin.h"

/* An agent's slot and type, and whether it is a proxy. It lasts until habitat_tidy. */
typedef uint64_t handle;
#define NO_AGENT UINT64_MAX
enum { HANDLE_PROXY = 16, HANDLE_BITS = 5 };

static inline handle handle_of(const herd *kind, size_t slot) {
    return slot << HANDLE_BITS | (handle)kind->number;
}
static inline size_t handle_slot(handle who) { return who >> HANDLE_BITS; }

/* What a node can hold a strip of: the agents of a type, or a layer. */
enum { FIRST_LAYER_SUBJECT = HY_MAX_TYPES, SUBJECTS = HY_MAX_TYPES + HY_MAX_LAYERS };
enum { STRIP_IDLE = 1, STRIP_USED = 2 };
enum { BANDS = 64, TENANT_RESERVED = 0x80, STENCIL_RADII = 16 };

typedef struct {
    hy_id id;
    handle who;
    int64_t strip; /* where it was shown before, or -1 */
    bool gone;     /* it died or left, or its proxy was dropped */
} agent_change;

typedef struct {
    hy_cell cell;
    int64_t layer;
} cell_change;

/* Something that a turn needed and the node lacks. */
typedef struct {
    int64_t subject; /* or -1 for an agent, by id */
    int64_t which;   /* the strip, or the id */
} want;

typedef struct habitat habitat;

enum { FORESIGHT = 8 };

/* Answers to the query that the next agents will probably make. */
typedef struct {
    const herd *sought;
    uint64_t lineup;
    double radius;
    size_t first_slot;
    hy_id opener; /* the last agent to be given one */
    int made, used, rest;
    struct {
        hy_id id;
        hy_agents found;
        query_detail detail;
    } answers[FORESIGHT];
    buffer room;
} foresight;

/* What one thread needs to give agents their turns. */
typedef struct hand {
    _Alignas(CACHE_LINE) turn now; /* first, so that the two pointers convert */
    habitat *home;
    herd *kind; /* and the slot, of the agent whose turn it is */
    size_t slot;
    latch *latched;
    uint64_t bands; /* the locks that it holds */
    char *view;     /* room for a state */
    buffer found;
    foresight ahead;
    int radius; /* of its last query with a stencil */
    struct stencil *stencils[HY_MAX_TYPES][STENCIL_RADII][4];

    census *delta;
    buffer changes, cell_changes, sleepers, wants, reserved;
    unsigned unindexed; /* a bit for each type that a racing turn found no index of */
    bool failed;
} hand;

typedef struct {
    buffer alarms;  /* a heap of steps and ids */
    id_map watched; /* from an agent or a cell to the first of its entries */
    buffer entries, suspects;
    size_t limit; /* of alarms and entries, past which the stale ones are cleared out */
} dormitory;

struct habitat {
    const schema *rules;
    territory land;
    bool shared;   /* with other nodes */
    bool racing;   /* turns run while states are being shown */
    bool frozen;   /* no state is shown while turns run */
    bool copying;  /* queries return copies */
    bool threaded; /* more than one hand */
    bool failed;
    int lanes; /* of the vectors that queries use */
    int phase;
    herd herds[HY_MAX_TYPES];
    double *layers[HY_MAX_LAYERS];

    /* The directory. An entry of `dense` is a handle + 1. */
    uint32_t *dense;
    hy_id dense_first;
    uint64_t dense_count;
    id_map sparse;

    _Atomic uint8_t *tenants; /* for each cell of an exclusive grid: a type + 1, 0 or TENANT_RESERVED */
    uint32_t *tenant_slots;
    atomic_bool patchy; /* some cell, on any node, has lost its agent */
    atomic_bool indexing;
    struct {
        _Alignas(CACHE_LINE) atomic_bool lock;
    } bands[BANDS];

    void *slabs[HY_MAX_TYPES]; /* of links */
    dormitory sleepers;
    buffer graves; /* handles whose slots are not yet free */
    buffer young;  /* handles */

    bool tracking; /* each change of state goes into the hands' `delta` */
    hand **hands;
    int hand_count;

    /* Of other nodes. */
    _Atomic uint8_t *held[SUBJECTS]; /* for each strip: 0, STRIP_IDLE or STRIP_USED */
    uint8_t *audiences[SUBJECTS];    /* for each strip, a bit for each node that watches it */
    size_t audience_width;
    id_map absent;      /* ids that nobody had, and the `exchanges` at the time, or UINT64_MAX for good */
    uint64_t exchanges; /* of effects, which may bring an id to life */
    buffer news, cell_news;
};

/* Of habitat.c. */
bool habitat_init(habitat *home, const schema *rules, const run_settings *settings, int rank, int nodes);
void habitat_release(habitat *home);
/* The hand is zeros, and outlives the habitat. */
bool habitat_add_hand(habitat *home, hand *worker, const senses *answers);
bool habitat_sound(habitat *home, fault *error);
int64_t habitat_population(const habitat *home);
/* Deals with the hands' notes. */
void habitat_absorb(habitat *home);
/* Lets new agents have the slots of those that are gone, once other nodes have had the news. */
void habitat_clear_graves(habitat *home);
/* Between steps: closes gaps, and now and then sorts the slots by place, so that neighbours share cache
 * lines. */
void habitat_tidy(habitat *home, bool by_place);

static inline herd *habitat_herd(habitat *home, handle who) { return &home->herds[who % HY_MAX_TYPES]; }

/* Until habitat_absorb it may still find one that is gone, whose flags are 0. */
static inline handle habitat_find(const habitat *home, hy_id id) {
    uint64_t place = (uint64_t)(id - home->dense_first);
    if (place < home->dense_count && home->dense[place])
        return home->dense[place] - 1;
    if (id < home->land.cell_ids) {
        const herd *cells = &home->herds[home->rules->cell_type];
        unsigned flags = herd_flags(cells, (size_t)id);
        return !flags ? NO_AGENT : handle_of(cells, (size_t)id) | (flags & AGENT_PROXY ? HANDLE_PROXY : 0);
    }
    const uint64_t *entry = id_map_find(&home->sparse, id);
    return entry ? *entry : NO_AGENT;
}

/* A living agent of this node, or NO_AGENT. */
static inline handle habitat_find_own(habitat *home, hy_id id) {
    handle who = habitat_find(home, id);
    return who != NO_AGENT && herd_flags(habitat_herd(home, who), handle_slot(who)) & AGENT_OWN ? who
                                                                                                : NO_AGENT;
}

void habitat_list(habitat *home, hy_id id, handle who);

/* Of lives.c. */
/* Takes the place of any proxy. With AGENT_PROXY, `state` is as shown. NO_AGENT if memory ran out. */
handle habitat_add(habitat *home, int type, hy_id id, const void *state, unsigned flags);
/* Lets others see the agent's state; of a proxy, `state` is what came. */
void habitat_show(hand *worker, herd *kind, size_t slot, const void *state);
void habitat_remove(hand *worker, herd *kind, size_t slot);
void habitat_write_cell(hand *worker, int layer, hy_cell cell, double value);
/* Whether a change in this row of a layer may matter to a sleeper or another node. */
bool habitat_row_watched(const habitat *home, int layer, int64_t row);

/* Whether only agents change it. */
static inline bool layer_is_still(const schema *rules, int layer) {
    return !rules->model->layers[layer].rule && rules->diffusion[layer] == 0;
}

static inline double habitat_cell(const habitat *home, int layer, hy_cell cell) {
    double value;
    __atomic_load(&home->layers[layer][cell], &value, __ATOMIC_RELAXED);
    return value;
}

/* This node's cells are from the first to before the second. */
static inline hy_cell habitat_border(const habitat *home, int side) {
    return home->land.strip_borders[home->land.rank + side] * home->rules->space.columns;
}

static inline hy_point habitat_place(const habitat *home, const herd *kind, size_t slot) {
    return agent_position(home->rules, kind->type, (hy_id)slot, herd_shown(kind, slot));
}

static inline bool herd_has_place(const herd *kind) { return kind->type->placed || kind->type->cells; }

static inline uint8_t *habitat_audience(const habitat *home, int subject, int64_t strip) {
    return home->audiences[subject] + (size_t)strip * home->audience_width;
}

static inline bool audience_empty(const uint8_t *audience, size_t width) {
    for (size_t i = 0; i < width; i++)
        if (audience[i])
            return false;
    return true;
}

/* Whether all of a subject in this strip is this node's own. */
static inline bool habitat_owns_strip(const habitat *home, int subject, int64_t strip) {
    return (subject >= FIRST_LAYER_SUBJECT || home->land.way == OWNED_BY_PLACE) &&
           territory_has_strip(&home->land, strip);
}

/* Of senses.c. */
extern const senses habitat_senses;
/* These two say whether the node has it. If not, they leave a want in the hand. */
bool hand_holds_strip(hand *worker, int subject, int64_t strip);
bool hand_knows(hand *worker, hy_id id, handle *who);

/* Starts to load the mail of some agents of a page, and the agents that they have links to or hold the ids
 * of. Unless racing, the page must be the caller's alone. */
void habitat_fetch_acquaintances(const habitat *home, const herd *kind, size_t page, uint64_t chosen);

/* Of links.c. */
/* Lasts until the next call with that `room`. */
const agent_link *habitat_links(const habitat *home, const herd *kind, size_t slot, buffer *room,
                                size_t *count);
void hand_link(hand *worker, herd *kind, size_t slot, agent_link link);
void hand_unlink(hand *worker, herd *kind, size_t slot, hy_id other);
/* Gathers the first links of agents, for habitat_link_all. `ends` has a buffer for each type. */
void habitat_gather_link(habitat *home, buffer *ends, hy_id from, agent_link link);
/* Of a repeated link the last counts. Frees the buffers. */
void habitat_link_all(habitat *home, buffer *ends);

/* Of sleep.c. */
void hand_sleep(hand *worker, herd *kind, size_t slot, int64_t wake_at, const watch *watches, size_t count);
void hand_wake(herd *kind, size_t slot);
void hand_post(hand *worker, herd *kind, size_t slot, const effect *message);
/* Wakes those whose step has come, or whose watches show a change, and lists them in `woken`, if given. A
 * sleeper that watches something which the node lacks leaves a want, and is looked at again in the next call.
 */
void sleepers_rouse(habitat *home, int64_t step, buffer *woken);
/* Has the next sleepers_rouse look at every watch. */
void sleepers_recheck(habitat *home);
/* Marks all that sleepers watch as used. It wakes nobody, so proxies may be out of date. */
void sleepers_use_watches(habitat *home);
void sleepers_admit(habitat *home, hy_id id);
/* `layer` is -1 for an agent. */
bool sleepers_watch(const habitat *home, int64_t layer, int64_t target);
void sleepers_notify(habitat *home, int64_t layer, int64_t target);
void sleepers_release(dormitory *sleepers);

/* Of records.c. */
/* It has no `step`, and lasts until the next call with that `room`. */
agent_record habitat_record(habitat *home, handle who, bool links, bool complete, buffer *room);
handle habitat_admit(habitat *home, const agent_record *agent);
/* Own agents of the types in the mask, by id, as `keyed` pairs of id and handle. */
void habitat_roll(habitat *home, unsigned types, buffer *roll);
/* Writes the agents and this node's cells. An agent with a clock of its own has that for its step. */
bool habitat_visit(habitat *home, visit_options options, int64_t step, piece_writer *writer);
/* Adds this node's part of the digest, and its waiting messages. */
void habitat_digest(const habitat *home, uint64_t *digest, int64_t *pending);
/* Counts the own agents of these pages. Under the actor strategy, those whose clock is not past `clock`. */
void habitat_count_pages(hand *worker, const herd *kind, size_t first, size_t end, int64_t clock,
                         census *counted);
