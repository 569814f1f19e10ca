/* The addresses of nodes. ZeroMQ reads port 99999 as 34463 and cannot bind a host name, so they are checked
 * here first. */
#pragma once

#include "runtime/buffer.h"
#include "runtime/fault.h"

#define DEFAULT_PORT "7400"
#define DEFAULT_NODE "tcp://127.0.0.1:" DEFAULT_PORT

typedef struct {
    char text[280]; /* "tcp://HOST:PORT" */
} endpoint;

/* Takes "[tcp://]HOST[:PORT]", where HOST may be an IPv6 address in brackets. For `listening`, the host or
 * the port may be "*". */
bool endpoint_parse(const char *text, bool listening, endpoint *where, fault *error);
/* Adds the endpoints of "ADDR,ADDR". An address may come only once. */
bool endpoint_parse_list(const char *text, buffer *endpoints, fault *error);
/* Binds a ZeroMQ socket, and puts the port that was picked in place of "*". */
bool endpoint_bind(void *socket, endpoint *where, fault *error);
bool endpoint_connect(void *socket, const endpoint *where);
