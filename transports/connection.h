/* A CURVE connection to one daemon. It finds the daemon's key by trying each trusted one, and reconnects by
 * itself, losing the frames that were on their way. Never blocks. For one thread at a time. */
#pragma once

#include "transports/endpoint.h"
#include "transports/frame.h"
#include "transports/keys.h"

#include <zmq.h>

/* Who dials. It must outlive its connections. */
typedef struct {
    void *zmq;
    party self;
    key_pair keys;
    keyring trust;  /* all zeros if there is none */
    buffer servers; /* trusted_key: what a daemon's key may be */
} caller;

typedef enum {
    CONNECTION_DIALLING,
    CONNECTION_UP,      /* a handshake has succeeded */
    CONNECTION_REFUSED, /* the daemon does not trust the caller's key */
    CONNECTION_STRANGER /* something listens there, but holds no trusted key */
} connection_state;

/* Set `from` and `where`, `server` too if it is known, and zero the rest. */
typedef struct {
    const caller *from;
    endpoint where;
    curve_key server;
    connection_state state;
    bool searching;
    size_t failures; /* of handshakes */
    void *socket, *monitor;
    zmq_msg_t message;
    int64_t heard; /* when a frame or a handshake last came, or dialling began */
} connection;

/* Starts, or starts again with a new socket. */
bool connection_dial(connection *line);
void connection_close(connection *line, int linger_milliseconds);
/* False if the frame was dropped. */
bool connection_send(connection *line, const void *bytes, size_t size);
/* The next frame's bytes, which last until the next call. */
bool connection_receive(connection *line, const void **bytes, size_t *size);
/* Call it when `monitor` is readable. True if `state` changed or the socket was replaced; either way, frames
 * that were sent before are gone. */
bool connection_notice(connection *line);
/* Says why a connection is not up, and what would help. Always false. */
bool connection_explain(const connection *line, fault *error);

/* `trust` may be NULL if each daemon's key will be given. */
bool caller_open(caller *who, party self, const key_pair *own, const keyring *trust, fault *error);
/* Reads the trusted keys again. */
bool caller_refresh(caller *who);
void caller_close(caller *who);
