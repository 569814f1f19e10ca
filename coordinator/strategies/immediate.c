/* Immediate messages: the receiver's `receive` runs inside the send, on a shard of its own for each depth.
 * Its new state shows at once, unless it is in the middle of a turn itself. Its other effects join the
 * sender's. */
#include "coordinator/strategies/stepper.h"

#include "agents/manners.h"

#include <stdlib.h>

enum { DEEPEST = 200 };

typedef struct {
    herd *kind;
    size_t slot;
    hy_message message;
} delivery;

/* A reply can reach the outermost agent in its `settle`, where it already stands in the cell that it won. */
static void recall_move(shard *worker) {
    turn *now = &worker->hand.now;
    const turn *outermost = &worker->engine->shards->hand.now;
    const effect *move =
        outermost->agent.id == now->agent.id ? turn_won(outermost, EFFECT_CLAIM_MOVE, -1) : NULL;
    if (move && !buffer_add(&now->claims, move, sizeof *move))
        turn_fail(now, "out of memory");
}

static void receive(turn *now, void *argument) {
    const delivery *post = argument;
    shard *worker = (shard *)now;
    herd *kind = post->kind;
    unsigned flags = herd_flags(kind, post->slot);
    if (flags & AGENT_ASLEEP && worker->woken)
        worker->hand.failed |= !BUFFER_PUSH(handle, worker->woken, handle_of(kind, post->slot));
    hand_wake(kind, post->slot);
    herd_mark(kind, post->slot, AGENT_ACTED, 0);
    shard_begin(worker, kind, post->slot);
    recall_move(worker);
    turn_receive(now, &post->message);
    turn_keep_tallies(now);
    worker->stopping |= now->result.stopping;
    if (!(flags & AGENT_ACTED))
        shard_conclude(worker);
    else if (now->result.dying)
        herd_mark(kind, post->slot, AGENT_DYING, 0);
}

static shard *inner_shard(shard *outer) {
    stepper *engine = outer->engine;
    if (outer->inner)
        return outer->inner;
    if (engine->home.hand_count > DEEPEST)
        turn_fail(&outer->hand.now,
                  "immediate messages went %d deep, each sent by the receiver of the last; end the chain in "
                  "`receive`, or use messages = queued",
                  DEEPEST);
    shard *inner = outer->inner = aligned_alloc(CACHE_LINE, sizeof *inner);
    if (!inner || !stepper_open_shard(engine, memset(inner, 0, sizeof *inner)))
        turn_fail(&outer->hand.now, "out of memory");
    inner->woken = outer->woken;
    return inner;
}

void deliver_immediately(turn *now, hy_id to, const void *data, size_t size) {
    shard *outer = (shard *)now, *first = outer->engine->shards;
    habitat *home = outer->hand.home;
    handle who = habitat_find_own(home, to);
    /* Its own newborn, perhaps. */
    if (who == NO_AGENT) {
        turn_emit(now, &now->effects, EFFECT_MESSAGE, to, data, size);
        return;
    }
    if (herd_flags(habitat_herd(home, who), handle_slot(who)) & AGENT_DYING) {
        first->dropped++;
        return;
    }
    shard *inner = inner_shard(outer);
    turn *nested = &inner->hand.now;
    nested->agent.step = now->agent.step;
    nested->phase = now->phase;
    nested->tallies = now->tallies;
    nested->salt = ~first->salts++;
    void *copy = turn_scratch(now, size);
    if (size)
        memcpy(copy, data, size);
    delivery post = {habitat_herd(home, who), handle_slot(who), {now->agent.id, copy, size}};
    if (turn_guard(nested, receive, &post) != TURN_DONE) {
        now->error = nested->error;
        turn_abandon(now);
    }
    for (size_t at = 0; at < nested->effects.size;) {
        effect *one = (effect *)(void *)(nested->effects.data + at);
        one->sequence = now->result.sequence++;
        at += effect_span(one);
    }
    if (!buffer_add(&now->effects, nested->effects.data, nested->effects.size))
        turn_fail(now, "out of memory");
    nested->effects.size = 0;
    first->stopping |= inner->stopping;
    first->dropped += inner->dropped;
    inner->dropped = 0;
    habitat_absorb(home);
}
