/* Carries a runtime's mail to and from its peers, on a thread of its own, so that an address works from any
 * node. A peer is reached through the daemon that it is attached to. A link is opened when it is first used;
 * from then on a peer that falls silent is declared lost to the runtime. Any thread may call these. */
#pragma once

#include "transports/connection.h"

#include <hyla/actor.h>

typedef struct bridge bridge;

typedef struct {
    int uplink;      /* a channel's socket to this process's own daemon, or 0; the bridge closes it */
    int64_t timeout; /* the silence after which a peer is lost */
    int64_t delay;   /* added to all mail, to imitate a slow network */
    /* Optional, and called on the bridge's thread: with each frame that is not a link's; with NULL when a
     * connection has been turned away; with two NULLs when the uplink has ended. `line` is NULL for the
     * uplink. */
    void (*heard)(void *context, const connection *line, const frame *one);
    void (*lost)(void *context, uint16_t node); /* optional; on that thread, before the runtime is told */
    void *context;
} bridge_options;

typedef struct {
    uint16_t node;
    party who;
    endpoint where;   /* of its daemon; empty to go by the uplink */
    curve_key server; /* that daemon's key, or empty to try the trusted ones */
} peer_address;

/* Takes over `who`, even on error. It is the runtime's gateway until it is freed. */
bridge *bridge_new(hy_runtime *runtime, caller *who, bridge_options options, fault *error);
/* Sends what is waiting, without waiting for an answer. Takes NULL. */
void bridge_free(bridge *link);

bool bridge_add_peer(bridge *link, const peer_address *address);
/* Forgets a peer, and declares it lost to the runtime. Nothing more from it is delivered. */
void bridge_drop_peer(bridge *link, uint16_t node, const char *cause);
/* Sends one frame to the daemon at `where`, or by the uplink if that is empty. It may get lost. */
bool bridge_tell(bridge *link, const endpoint *where, frame one);
