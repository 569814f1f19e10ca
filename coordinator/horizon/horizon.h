/* One node's part in a run under event horizons; docs/horizons.md explains the method. All of it belongs to
 * the conductor's actor. Running out of memory sets the context's error, which every loop checks. */
#pragma once

#include "coordinator/engine.h"
#include "coordinator/horizon/agenda.h"
#include "coordinator/horizon/atlas.h"
#include "coordinator/horizon/clocks.h"
#include "coordinator/horizon/ledger.h"

/* Before a stage can run, every agent whose horizon meets this ball must have reached `when`. */
typedef struct {
    hy_point at;
    const radii *table; /* NULL for a need of one entity, wherever it is */
    double extra;       /* added to each radius */
    moment when;
} need;

typedef struct horizon {
    const engine_context *context;
    const schema *rules;
    int rank, nodes;
    bounds bounds;
    moment step_moments;
    size_t stride[KINDS];

    /* realm.c */
    store store;
    shelf memory;
    buffer agents; /* pointers, in the order they became known; the dead stay until a sweep */
    id_map by_id;  /* to an index there; it leaves out agents whose id has always been their index */
    entity **patches;
    int64_t patch_count, patches_across;
    atlas atlases[HY_MAX_TYPES];
    clocks clocks[KINDS], own_clocks;
    size_t kept, added; /* bytes of history: left by the last sweep, and made since */
    int64_t swept;      /* the step that was closed then */

    /* stages.c, patches.c and senses.c */
    turn turn;
    entity *acting;
    moment reading; /* the moment that the senses show */
    bool looked;    /* the turn has asked for neighbours */
    void *draft;    /* the state that a turn works on, so that it can be abandoned */
    buffer sorted, sighted;
    need unmet;      /* why the last stage could not run, */
    buffer blockers; /* and who is in its way; nobody if it waits for all entities */

    /* schedule.c and resolvers.c */
    agenda ready, gated, awaiting_floor;
    moment ceiling; /* no stage at or after it may run */
    moment demand;  /* somebody waits for all entities to get here */
    int64_t lead;
    bool frugal; /* only what the goal needs is run */
    buffer pulls, group;

    /* proxies.c */
    buffer news, *letters; /* for every other node, and for each alone */
    buffer dirty, heard;
    uint32_t stages_run;
    int64_t next_gossip;
    int finished_nodes;

    /* steps.c */
    ledger book;
    buffer words;
    census *heard_census;
    int64_t reported, closed, until;
    int64_t goal_step;    /* at which the goal agent stopped the run, or 0 */
    int64_t goal_reached; /* the steps that it is known to have completed; the run has at least these */
    int64_t failure_step; /* the earliest at which a model's function failed, or NEVER */
    fault failure;
    moment latest; /* the furthest that any of its entities has got */
    uint32_t heedings;
    bool goal_done;
    bool to_goal; /* the run may end with agents at different steps */
    bool yielding, moved, ending;
    engine_progress progress; /* its counts are of the closed steps */

    buffer given; /* pieces, until the start */
} horizon;

static inline bool horizon_sound(const horizon *h) { return !h->context->error->kind; }

/* Passes on whether an allocation worked, and fails the run if not. */
static inline bool enough(const horizon *h, bool memory) {
    if (!memory)
        fault_out_of_memory(h->context->error);
    return memory;
}

static inline moment step_end(const horizon *h, int64_t step) {
    moment end;
    return __builtin_mul_overflow(step, h->step_moments, &end) ? NEVER : end;
}

/* The step, from 1, that a stage at this moment belongs to. */
static inline int64_t step_of(const horizon *h, moment when) { return when / h->step_moments + 1; }
static inline int phase_of(const horizon *h, moment when) { return (int)tick_at(when % h->step_moments); }
static inline bool is_own(const horizon *h, const entity *one) { return one->owner == h->rank; }
static inline void *state_of(const horizon *h, entity *one) {
    return entity_state(one, h->stride[one->kind]);
}
static inline moment earlier(moment a, moment b) { return a < b ? a : b; }
static inline moment later(moment a, moment b) { return a > b ? a : b; }

#define EACH_ENTITY(name, list)                                                                              \
    for (entity **name##_at = BUFFER_ITEMS(entity *, list), *name;                                           \
         name##_at && (char *)name##_at < (list)->data + (list)->size && (name = *name##_at); name##_at++)
