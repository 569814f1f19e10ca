/* A daemon's one port: a CURVE server that parties connect to, and that sends each frame on to the party it
 * names. For one thread at a time. */
#pragma once

#include "transports/doorkeeper.h"
#include "transports/endpoint.h"
#include "transports/frame.h"

#include <zmq.h>

typedef struct {
    void *zmq;
    void *socket; /* to poll */
    doorkeeper *door;
    endpoint where; /* with the port that was bound */
    zmq_msg_t route, message;
    buffer encoded;
} exchange;

/* Lasts until the next exchange_receive. */
typedef struct {
    frame frame;
    const void *bytes; /* as it came */
    size_t size;
    const char *key; /* the sender's */
} arrival;

/* `refused` is as for doorkeeper_new. On error there is nothing to close. */
bool exchange_open(exchange *port, const endpoint *where, const keyring *keys,
                   void (*refused)(const char *host, const curve_key *key), fault *error);
void exchange_close(exchange *port);
/* Gives the next good frame, without waiting. It answers bad ones with FRAME_REFUSAL. */
bool exchange_receive(exchange *port, arrival *one);
/* These two never wait, and are false if the party is not connected or is far behind. */
bool exchange_forward(exchange *port, party to, const void *bytes, size_t size);
bool exchange_send(exchange *port, const frame *one);
