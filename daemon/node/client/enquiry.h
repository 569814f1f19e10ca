/* A command's requests to daemons. Each is repeated until it is answered, or for ten seconds; a part of a
 * file gets thirty. */
#pragma once

#include "daemon/node/protocol.h"
#include "transports/switchboard.h"

typedef enum { REPLY_NONE, REPLY_ABSENT, REPLY_REFUSED, REPLY_ANSWERED } reply_kind;

/* It must not move once it is open. */
typedef struct {
    switchboard board;
    uint64_t stamp;
    const endpoint *asked;
    int count;
    reply_kind replies[MAX_NODES];
    fault refusal;

    buffer answer;     /* aligned, with a zero after the end */
    endpoint answerer; /* and its key: */
    curve_key server;
} enquiry;

/* Call enquiry_close either way. */
bool enquiry_open(enquiry *asking, fault *error);
/* Asks all of `nodes`, and takes the first answer. It is REPLY_ABSENT only if none of them knows the run; on
 * a refusal or silence it sets `error`. */
reply_kind enquiry_ask(enquiry *asking, const endpoint *nodes, int count, frame request, fault *error);
void enquiry_close(enquiry *asking);
