/* The ways out of one process: a connection to each daemon that it has addressed, and its uplink. For one
 * thread at a time. An empty endpoint stands for the uplink. */
#pragma once

#include "transports/channel.h"
#include "transports/connection.h"

/* Set the first four members and zero the rest. With no uplink, its socket is -1. */
typedef struct {
    caller who;
    channel uplink;
    void (*heard)(void *context, const connection *line, const frame *one); /* as in bridge_options */
    void *context;
    buffer jacks, polled;
} switchboard;

/* Sends an encoded frame, dialling if need be; `server` may be NULL. It may get lost. */
void switchboard_send(switchboard *board, const endpoint *where, const curve_key *server, const void *bytes,
                      size_t size);
/* Dials again unless the connection is new or has just carried a frame. After a long cut TCP would back off
 * for longer than a peer is given. */
void switchboard_revive(switchboard *board, const endpoint *where);
/* Closes the connections that nothing has been sent to since then. ZeroMQ would dial a node that has gone for
 * ever, and it looks up the name each time on the thread that carries all other traffic. */
void switchboard_hang_up(switchboard *board, int64_t unused_since);
/* Waits for frames, or until `wake` is readable, and passes them to `heard`. Returns whether `wake` is. */
bool switchboard_wait(switchboard *board, int wake, int64_t deadline);
/* Also closes the caller and the uplink. */
void switchboard_close(switchboard *board);
