/* Keeps the page from other users of the machine, and from other sites open in the user's browser. */
#pragma once

#include "runtime/fault.h"

enum { TOKEN_LENGTH = 32 };

typedef struct {
    char token[TOKEN_LENGTH + 1];
    char host[256]; /* as in the page's URL */
    int port;
    bool loopback;
} guard;

/* Draws a token, and listens at "", "PORT" or "HOST:PORT". Returns the socket, or -1. */
int guard_listen(guard *gate, const char *where, fault *error);
/* Takes a request's Host and Origin headers, each of which may be NULL. */
bool guard_admits(const guard *gate, const char *host, const char *origin);
/* Whether the text starts with the token. The time taken does not say how much of it was right. */
bool guard_finds_token(const guard *gate, const char *text);
