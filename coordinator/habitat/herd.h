/* A node's agents of one type, its own and its proxies, as columns with a slot for each. The slot of a cell's
 * agent is its cell. Columns are zero where unused, and the system backs only the parts that are written. */
#pragma once

#include "agents/effect.h"
#include "agents/schema.h"
#include "runtime/pages.h"

#include <hyla/actor.h>
#include <stdatomic.h>

enum {
    AGENT_OWN = 1,
    AGENT_PROXY = 2,
    AGENT_ASLEEP = 4,
    AGENT_YOUNG = 8,     /* born in this step */
    AGENT_FRESH = 16,    /* a founder with no state yet */
    AGENT_ACTED = 32,    /* its state has yet to be shown */
    AGENT_DYING = 64,    /* when that happens */
    AGENT_PARKED = 128,  /* between `update` and `settle` */
    AGENT_SATCHEL = 256, /* spares a look at that column */
    AGENT_BY_ID = 512,   /* a proxy that was asked for by id */
    AGENT_STALE = 1024,  /* a proxy that goes unless its owner speaks of it */
    AGENT_PRESENT = AGENT_OWN | AGENT_PROXY
};

/* A herd of up to FITS_IN_CACHE gains nothing from fetching ahead. A fetch waits for its address to be
 * translated, so they are made for several agents together, and their waits overlap. */
enum { PAGE_SLOTS = 64, FITS_IN_CACHE = 1 << 15, FETCH_BURST = 16 };

/* What only some agents have. */
typedef struct {
    int64_t wake_at; /* 0 if it is awake, or sleeps for ever */
    watch *watches;
    uint32_t watch_count, nap; /* `nap` tells its current watches from those of an earlier sleep */
    size_t inbox_size, inbox_room;
    char inbox[];
} satchel;

/* Ascending. In a weighted network the items are agent_links, and otherwise ids. */
typedef struct {
    uint32_t count, room; /* `room` is 0 if the list lies in a slab with others */
    int64_t items[];
} link_list;

/* For the strategies that race. */
typedef struct {
    atomic_uint version; /* odd while the shown state is being written */
    atomic_bool busy;    /* guards everything else about the agent */
    atomic_bool taken;   /* a claim has won it, and `claimed` has yet to run */
    atomic_bool gone;    /* what its flags say, on the cache line that a reader needs anyway */
} latch;

typedef struct {
    uint8_t owner;
    atomic_bool used; /* since the last sweep */
} proxy_tag;

/* For the actor strategy. */
typedef struct {
    hy_address address;
    int64_t clock : 63; /* phases that it has completed */
    bool ticking : 1;   /* a tick is on its way to the actor */
} seat;

typedef enum {
    INDEX_NONE,
    INDEX_CELLS,   /* the slots themselves */
    INDEX_TENANTS, /* who is in each cell of an exclusive grid */
    INDEX_CHAINS,  /* a list for each bucket, by id, kept up at every move */
    INDEX_LINEUP   /* a sorted copy of everybody, made anew for each phase */
} index_kind;

typedef struct {
    void *pointer; /* to the herd's member */
    size_t width;
} column;

typedef struct {
    const agent_type *type;
    int number;
    size_t size; /* of a state */
    size_t slots, capacity;
    size_t in_step; /* this many slots have the ids from `first_id` up, which spares reading them */
    hy_id first_id;
    int64_t own;
    buffer vacant;
    size_t audience_width;

    _Atomic uint16_t *flags;
    char *states, *shown;
    hy_id *ids;
    satchel **satchels;
    link_list **links;
    uint32_t *next; /* in a chain, as slot + 1 */
    latch *latches;
    seat *seats;
    proxy_tag *tags;
    uint8_t *audiences; /* a bit for each node that watches the agent by id */
    column columns[11];
    int column_count;
    atomic_bool has_satchels;
    atomic_bool *lively; /* for each page of slots: somebody in it may be awake */

    _Atomic index_kind index;
    uint32_t *heads;
    /* With INDEX_TENANTS, if the public fields other than the place fit in 8 bytes: those, for each cell. A
     * query then reads a few lines of a small array, not one line for each neighbour. */
    char *mirror;
    byte_span mirrored;
    struct lineup *lineup;
    uint64_t lineups; /* made so far */
    unsigned sought_phases;
    bool clustered; /* its agents use their surroundings, whether or not anybody has sought them yet */
    uint64_t band_scale;
    int64_t turns_since_sorted;
} herd;

typedef struct {
    bool links, latches, seats;
    int nodes;
} herd_needs;

bool herd_init(herd *kind, const schema *rules, int type, herd_needs needs);
void herd_release(herd *kind);
/* Makes room for this many more. It moves the columns. */
bool herd_reserve(herd *kind, size_t more);
/* A slot that is all zeros, but for the states. SIZE_MAX if memory ran out. */
size_t herd_take_slot(herd *kind, hy_id id);
/* Frees the satchel and the links. */
void herd_strip(herd *kind, size_t slot);
/* Moves the slots in `order` to the front, in that order, and forgets the rest. */
bool herd_reorder(herd *kind, const uint32_t *order, size_t count);

static inline void *herd_state(const herd *kind, size_t slot) { return kind->states + slot * kind->size; }
static inline void *herd_shown(const herd *kind, size_t slot) { return kind->shown + slot * kind->size; }
static inline hy_id herd_id(const herd *kind, size_t slot) {
    return slot < kind->in_step ? kind->first_id + (hy_id)slot : kind->ids[slot];
}
static inline size_t herd_pages(const herd *kind) { return (kind->slots + PAGE_SLOTS - 1) / PAGE_SLOTS; }

static inline bool herd_reads_afar(const herd *kind) {
    return kind->slots > FITS_IN_CACHE && (kind->type->id_count || kind->links ||
                                           atomic_load_explicit(&kind->has_satchels, memory_order_relaxed));
}

/* One thread at a time changes an agent's flags; any may read them. */
static inline unsigned herd_flags(const herd *kind, size_t slot) {
    return atomic_load_explicit(&kind->flags[slot], memory_order_relaxed);
}

/* A bit for each slot of the page whose flags under `mask` are `flags`. It tests four at a time, which the
 * top bit of each is kept free for. */
static inline uint64_t herd_select(const herd *kind, size_t page, unsigned mask, unsigned flags) {
    typedef uint64_t four_flags __attribute__((may_alias));
    const uint64_t lanes = UINT64_C(0x0001000100010001);
    const four_flags *words = (const four_flags *)(const void *)(kind->flags + page * PAGE_SLOTS);
    uint64_t chosen = 0;
#pragma GCC unroll 16
    for (int i = 0; i < PAGE_SLOTS / 4; i++) {
        uint64_t differing = (__atomic_load_n(&words[i], __ATOMIC_RELAXED) & mask * lanes) ^ flags * lanes;
        uint64_t equal = (0x8000 * lanes - differing) >> 15 & lanes;
        chosen |= (equal * UINT64_C(0x1000200040008000) >> 60) << 4 * i;
    }
    return chosen;
}

/* Takes the first slot out of such a set. */
static inline size_t take_slot(size_t page, uint64_t *chosen) {
    size_t slot = page * PAGE_SLOTS + (size_t)__builtin_ctzll(*chosen);
    *chosen &= *chosen - 1;
    return slot;
}

static inline bool herd_lively(const herd *kind, size_t page) {
    return atomic_load_explicit(&kind->lively[page], memory_order_relaxed);
}

static inline void herd_set_flags(herd *kind, size_t slot, unsigned flags) {
    atomic_store_explicit(&kind->flags[slot], (uint16_t)flags, memory_order_relaxed);
}

static inline void herd_mark(herd *kind, size_t slot, unsigned set, unsigned clear) {
    herd_set_flags(kind, slot, (herd_flags(kind, slot) & ~clear) | set);
}

/* Only if it is not set, so that threads can share the cache line. */
static inline void raise_flag(atomic_bool *flag) {
    if (!atomic_load_explicit(flag, memory_order_relaxed))
        atomic_store_explicit(flag, true, memory_order_relaxed);
}

static inline satchel *herd_satchel(const herd *kind, size_t slot) {
    return herd_flags(kind, slot) & AGENT_SATCHEL ? kind->satchels[slot] : NULL;
}

/* Makes it if need be, with room for `more` bytes of mail. NULL if memory ran out. */
satchel *herd_open_satchel(herd *kind, size_t slot, size_t more);
