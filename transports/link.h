/* Envelopes to and from one peer, in order and exactly once, over frames that may be lost, repeated or
 * overtaken, as they are when ZeroMQ reconnects. A link has no socket, clock or lock.
 *
 * Each direction is a stream of bytes. A frame carries a slice that starts at `offset`, and says how much its
 * sender has `received`. A receiver that sees a gap names the sender's `pass` in `gap`; the sender then
 * starts a new pass from what was received. Empty frames are heartbeats, and show a gap at the end of the
 * stream. A peer counts as alive while it echoes new stamps, which takes both directions. */
#pragma once

#include "runtime/clock.h"
#include "runtime/remote.h"
#include "transports/frame.h"

enum {
    LINK_WINDOW = 4 << 20,    /* bytes on their way */
    LINK_CONGESTED = 8 << 20, /* bytes waiting, beyond which senders are slowed */
    LINK_HEARTBEAT = 200 * MILLISECOND
};

/* All zeros is a new link. */
typedef struct {
    buffer out; /* the stream from `base` on */
    uint64_t base, acked, sent;
    uint64_t pass;
    int64_t last_sent;

    buffer in; /* an envelope that has not come whole */
    uint64_t received, reported, gap;
    int64_t hold_until; /* an overloaded receiver acknowledges nothing before this */
    bool owes;          /* a frame, whether or not there is data */

    uint64_t their_stamp, echo;
    int64_t heard; /* when the peer last proved alive, or the link was first used */
} peer_link;

/* Adds an envelope to bytes that are meant for link_queue. */
bool link_pack(buffer *bytes, const envelope *letter);
/* Takes packed envelopes, and leaves `bytes` empty. */
bool link_queue(peer_link *link, buffer *bytes);
/* Bytes not yet acknowledged. */
size_t link_backlog(const peer_link *link);
/* Gives the next frame that is due, less its parties. Its body lasts until the next call on the link. */
bool link_next(peer_link *link, int64_t now, frame *one);
/* Hands each envelope that the frame completes to `deliver`. False if memory ran out. */
bool link_take(peer_link *link, int64_t now, const frame *one, gateway deliver, void *context);
/* When link_next will have a frame even if nothing happens. */
int64_t link_due(const peer_link *link);
void link_free(peer_link *link);
