/* The state of a run in self-contained pieces that do not depend on the plan. Input, checkpoints, frames and
 * migration all use them. A piece is plain little-endian bytes: a head, then a body, a multiple of 8 in all.
 */
#pragma once

#include "agents/effect.h"
#include "agents/schema.h"

#include <hyla/actor.h>

typedef enum {
    PIECE_AGENTS = 1, /* `count` agents; see piece_next_agent */
    PIECE_LAYER,      /* `count` doubles of the layer `detail`, from the cell `first` */
    PIECE_LINKS, /* `count` input_links, of input only; an undirected link comes once. Repeats: the last wins.
                  */
    PIECE_DEATHS, /* `count` ids, in frames of changes only */
    PIECE_CARRY,  /* the conductor's own, once in a checkpoint: the step, globals, totals and counters */
    PIECE_EVENTS  /* the event engine's own */
} piece_kind;

typedef struct {
    uint32_t kind, detail;
    int64_t first;
    uint64_t count;
    uint64_t size; /* with this head */
} piece;

typedef struct {
    hy_id from, to;
    double weight;
} input_link;

static inline const void *piece_body(const piece *one) { return one + 1; }

/* One agent, borrowed. Zeros are right for whatever does not apply. */
typedef struct {
    hy_id id;
    int type;
    bool fresh;        /* of input: has no state yet, so the model's `init` makes it */
    int64_t step;      /* steps that it has completed */
    int64_t wake_at;   /* 0 if awake */
    const void *state; /* whole, with its secret fields; aligned to 8 when read from a piece */
    const agent_link *links;
    const watch *watches;
    const void *inbox;
    size_t link_count, watch_count, inbox_size;
} agent_record;

/* Takes a finished piece, which lasts for the call. False to give up, with the cause kept by `context`. */
typedef bool (*piece_sink)(void *context, const piece *one);

/* Gives the next piece in `bytes`, replacing what is there; none at the end. Called by the conductor, which
 * is `self`; it may block there with hy_actor_call. Pieces of agents come before those of links. */
typedef struct {
    bool (*next)(void *context, hy_actor *self, buffer *bytes, fault *error);
    void *context;
} piece_source;

/* Whether one node must read all of the input, so that the last of a repeated link stays the last. */
static inline bool pieces_need_order(const schema *rules) { return rules->weighted && rules->origin.links; }

/* Packs things into pieces of about 256 KB. Set the first three members and zero the rest. */
typedef struct {
    const schema *rules;
    piece_sink sink;
    void *context;
    buffer bytes;
    bool failed; /* the sink gave up, or `bytes.failed`; from then on every call is false */
} piece_writer;

bool piece_put_agent(piece_writer *writer, const agent_record *agent);
/* Much faster, for awake agents of one type and step that have no links and no mail. */
bool piece_put_plain_agents(piece_writer *writer, int type, int64_t step, const hy_id *ids,
                            const void *const *states, size_t count);
bool piece_put_cells(piece_writer *writer, int layer, hy_cell first, const double *values, size_t count);
bool piece_put_link(piece_writer *writer, input_link link);
bool piece_put_death(piece_writer *writer, hy_id id);
/* One piece of any kind, with this body. */
bool piece_put_whole(piece_writer *writer, piece_kind kind, uint64_t count, const void *body, size_t size);
/* Hands over what is left, and frees the writer's memory. */
bool piece_writer_close(piece_writer *writer);

/* Checks bytes from a file or the network, aligned to 8: sizes, counts, types, cells, positions, links and
 * inboxes. What passes is safe to read. The last two kinds are left to their readers. */
bool piece_check(const schema *rules, const void *bytes, size_t size, fault *error);
/* Reads a PIECE_AGENTS. `*offset` starts at 0. False after the last. */
bool piece_next_agent(const schema *rules, const piece *one, size_t *offset, agent_record *agent);
