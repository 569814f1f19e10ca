/* Where a feed is: "[tcp://]HOST:PORT" or "ipc://PATH". */
#pragma once

#include "transports/endpoint.h"

typedef struct {
    endpoint where;
    const char *path; /* of an ipc address, inside `where`; otherwise NULL */
    bool local;       /* only this host can reach it */
} feed_address;

bool feed_address_parse(const char *text, bool listening, feed_address *address, fault *error);
