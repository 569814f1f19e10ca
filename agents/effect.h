/* What a turn does to anything but the agent itself. Effects are records in a buffer, with no pointers.
 *
 * A phase of the parallel strategy, which every engine for it must reproduce to the bit:
 *  1. Sleepers wake if their step has come, their inbox has mail, or what they watch differs from what they
 * saw.
 *  2. Each waking agent of the phase that was born before this step has its turn: inbox, then `update`.
 *  3. Each contest (a layer's cell, a room, an agent) goes to the first claim, in effect order, that was
 *     possible at the start of the phase: the value was as expected, the cell empty, the agent alive.
 *  4. `settle`. Up to here everybody sees the world as it was at the start of the phase.
 *  5. New states, deaths and births take effect. Then each effect does, in effect order: `claimed` for a won
 *     agent that still lives, won values, sets, additions, links, and messages to the living.
 *  6. The layers of the phase diffuse, all at once; then their rules run, all at once.
 * The other strategies do 2 to 5 for one agent at a time, and 6 at the end of the phase.
 *
 * A link is stored with the agent that has it. One to a dead agent stays, unseen. */
#pragma once

#include "runtime/buffer.h"

#include <hyla/model.h>

typedef enum {
    /* The target is an agent. */
    EFFECT_BIRTH, /* of type `detail`; the payload is its state */
    EFFECT_CLAIM_AGENT,
    EFFECT_LINK, /* the target gains, or loses, a link to `other` with weight `value` */
    EFFECT_UNLINK,
    EFFECT_MESSAGE,
    /* The target is a cell, of the layer `detail` where there is one. */
    EFFECT_CLAIM_ROOM,
    EFFECT_CLAIM_MOVE,
    EFFECT_CLAIM_VALUE,
    EFFECT_SET,
    EFFECT_ADD,
    EFFECT_KINDS
} effect_kind;

typedef struct {
    uint64_t ticket; /* a fair lottery among senders, drawn anew for each target and phase */
    hy_id from;
    int64_t target;
    double value;
    union {
        double expected;
        hy_id other;
    };
    uint32_t sequence; /* within the sender's turn */
    uint32_t size;     /* of the payload, which follows, padded to 8 */
    uint8_t kind, detail;
    bool won;
    uint32_t tag; /* for the engine's own use */
} effect;

static inline size_t effect_span(const effect *one) { return sizeof *one + round_to_8(one->size); }
static inline void *effect_payload(const effect *one) { return (char *)one + sizeof *one; }
static inline bool effect_on_cell(const effect *one) { return one->kind >= EFFECT_CLAIM_ROOM; }

static inline bool effect_is_claim(const effect *one) {
    return one->kind == EFFECT_CLAIM_AGENT ||
           (one->kind >= EFFECT_CLAIM_ROOM && one->kind <= EFFECT_CLAIM_VALUE);
}

/* Whether two claims are for the same thing. */
bool effect_same_contest(const effect *a, const effect *b);
/* Effect order: agents before cells, then by target, kind (links and unlinks as one, rooms and moves as one),
 * layer, ticket, sender and sequence. */
int effect_compare(const effect *a, const effect *b);
/* Sorts pointers into effect order. False if memory ran out. */
bool effects_sort(effect **list, size_t count);

typedef struct {
    hy_id to;
    double weight;
} agent_link;

/* What a sleeper watches, and a hash of what it saw there. */
typedef struct {
    int64_t target;
    int64_t layer; /* -1 for an agent */
    uint64_t seen;
} watch;

/* An inbox is a series of these, each followed by its data, padded to 8. */
typedef struct {
    hy_id from;
    uint64_t size;
} letter;

static inline size_t letter_span(const letter *one) { return sizeof *one + round_to_8(one->size); }
/* Adds a message effect to an inbox. */
bool inbox_add(buffer *inbox, const effect *message);
