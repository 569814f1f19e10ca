/* Decides who may connect to the CURVE servers of one ZeroMQ context: holders of a trusted key, and guests.
 * It has a thread of its own. Without it a guarded socket lets nobody in. */
#pragma once

#include "transports/keys.h"

typedef struct doorkeeper doorkeeper;

/* Copies `keys`. `refused`, which may be NULL, is called on the doorkeeper's thread. One to a context. */
doorkeeper *doorkeeper_new(void *zmq_context, const keyring *keys,
                           void (*refused)(const char *host, const curve_key *key), fault *error);
/* Call it before ending the context. Takes NULL. */
void doorkeeper_free(doorkeeper *door);
/* Makes a socket a CURVE server, before it binds. A message's "User-Id" is then its sender's public key. */
bool doorkeeper_guard(const doorkeeper *door, void *socket);

/* Lets a key in until it has been dismissed as often as invited. For any thread. */
bool doorkeeper_invite(doorkeeper *door, const curve_key *guest);
void doorkeeper_dismiss(doorkeeper *door, const curve_key *guest);
