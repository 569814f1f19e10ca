/* An entity is an agent or a patch of cells, with a clock of its own. Every node knows every entity: it owns
 * some, and holds proxies for the rest, which have a clock and public states but nothing private. */
#pragma once

#include "agents/effect.h"
#include "coordinator/events/store.h"
#include "coordinator/horizon/bounds.h"

/* Time, in stages of phases. An entity whose clock shows a moment has done every stage before it, and may do
 * that one once the entities that matter to it have reached it too. So the youngest is never blocked. */
typedef int64_t moment;

enum {
    AT_UPDATE,  /* read the world, and make claims */
    AT_SETTLE,  /* learn who won, and send effects */
    AT_APPLY,   /* take effects */
    AT_DIFFUSE, /* these two are for patches */
    AT_RULE,
    PHASE_MOMENTS = 8
};

#define NEVER INT64_MAX
/* What a stage gives, in place of the next clock, when it cannot run. */
#define BLOCKED INT64_C(-1)

static inline int stage_at(moment when) { return (int)(when % PHASE_MOMENTS); }
static inline int64_t tick_at(moment when) { return when / PHASE_MOMENTS; }
static inline moment phase_start(moment when) { return when - stage_at(when); }

/* What many entities never need. */
typedef struct {
    buffer history;               /* earlier public states, each after the moment it began */
    buffer links, watches, inbox; /* the owner's */
    buffer arrivals;              /* effects on it, each tagged with its tick */
    buffer parked;                /* its turn, between update and settle */
    buffer snapshots;             /* its private state after steps that may prove to be the last */
    size_t last_snapshot;
} baggage;

typedef struct entity entity;

struct entity {
    moment clock; /* NEVER once dead */
    hy_point at;  /* where its latest public state is */
    uint8_t kind, owner;
    bool ready : 1;     /* as far as is known, nothing is in its way */
    bool dirty : 1;     /* its clock has moved since the other nodes were told */
    bool dying : 1;     /* in this phase */
    bool incurious : 1; /* its last update looked for no neighbours */
    bool marked : 1;    /* for one search at a time */
    uint32_t stay;      /* its latest, in the atlas */
    hy_id id;           /* of an agent, or the number of a patch */
    moment born, died;  /* others see it from one until before the other */
    moment since;       /* when its latest public state began */
    baggage *bag;
    int64_t wake_at;

    moment wanted;   /* somebody urgent needs it to get here; of a proxy, what its owner was asked for */
    moment clear[2]; /* before these nobody can block its update, and its taking of effects */
    moment event;    /* when it may first meet an agent of another node */
    float priority;
    entity *waiters;      /* those that it blocks */
    entity *next, **link; /* in the one list that it is in: a tier of an agenda, or another's waiters */
    uint64_t bytes[];     /* its latest public state, then an agent's whole state; `stride` bytes each */
};

static inline void *entity_shown(entity *one) { return one->bytes; }
static inline void *entity_state(entity *one, size_t stride) { return (char *)one->bytes + stride; }
static inline bool entity_lives(const entity *one, moment when) {
    return one->born <= when && when < one->died;
}

static inline void entity_list(entity *one, entity **first) {
    one->link = first;
    one->next = *first;
    if (one->next)
        one->next->link = &one->next;
    *first = one;
}

/* Takes it out of its list, if it is in one. */
static inline void entity_unlist(entity *one) {
    if (one->link) {
        *one->link = one->next;
        if (one->next)
            one->next->link = one->link;
    }
    one->link = NULL;
    one->ready = false;
}

/* Entities lie in order of birth but run in order of place, so waiting for memory is most of their cost. */
static inline void entity_prefetch(const entity *one) {
    for (int line = 0; line < 4; line++)
        __builtin_prefetch((const char *)one + line * CACHE_LINE);
}

static inline void baggage_prefetch(const baggage *bag) {
    for (size_t at = 0; at < offsetof(baggage, parked); at += CACHE_LINE)
        __builtin_prefetch((const char *)bag + at);
}

/* Infinities are kept for entities that block others. */
static inline float entity_priority(double asked) { return (float)fmax(-1e30, fmin(asked, 1e30)); }

/* NULL if memory ran out. */
entity *entity_new(shelf *memory, int kind, hy_id id, size_t stride);
void entity_free(shelf *memory, entity *one, size_t stride);
baggage *entity_bag(entity *one);
/* Leaves what a proxy has. */
void entity_disown(entity *one);
/* How many messages wait in its inbox. */
int64_t entity_letters(const entity *one);

const void *entity_shown_earlier(const entity *one, size_t stride, moment when);

/* The public state at a moment that its clock has reached. */
static inline const void *entity_shown_at(const entity *one, size_t stride, moment when) {
    return when >= one->since ? one->bytes : entity_shown_earlier(one, stride, when);
}

/* Starts a new public state. The one before is kept unless it began at the same moment. */
bool entity_show(entity *one, size_t stride, const void *shown, moment from);
/* Drops the public states that ended by `floor`, and returns the bytes of those that are left. */
size_t entity_forget(entity *one, size_t stride, moment floor);
