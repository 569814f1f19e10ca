/* What travels between processes: one msgpack array,
 *     [protocol, kind, to, from, offset, received, pass, gap, stamp, echo, body],
 * of ten unsigned integers and a bin. Every protocol keeps the first two members and FRAME_REFUSAL's number,
 * so that a mismatch can be reported. */
#pragma once

#include "runtime/buffer.h"

#include <stdint.h>

enum { PROTOCOL = 1, FRAME_BODY_MOST = 256 << 10, FRAME_MOST = FRAME_BODY_MOST + 128 };

/* One end of a conversation: a run's coordinator, one of its workers, or a command. A daemon passes each
 * frame on to the party that it names, and takes those for PARTY_DAEMON itself. */
typedef uint64_t party;
enum { PARTY_DAEMON = 0 };

enum {
    FRAME_REFUSAL = 1, /* from a daemon; the body is text */
    FRAME_LINK,        /* see link.h */
    FRAME_FIRST_FREE   /* from here on the kinds are the application's */
};

typedef struct {
    uint64_t kind;
    party to, from;
    uint64_t offset, received, pass, gap, stamp, echo; /* an answer's `echo` is its request's `stamp` */
    const void *body;                                  /* borrowed, with any alignment */
    size_t size;
} frame;

typedef enum { FRAME_GOOD, FRAME_MALFORMED, FRAME_FOREIGN /* of another protocol */ } frame_verdict;

bool frame_encode(const frame *one, buffer *bytes);
/* Safe on any bytes. The body points into them. */
frame_verdict frame_decode(const void *bytes, size_t size, frame *one);

/* Random, and never PARTY_DAEMON. */
party party_new(void);

/* ZeroMQ reserves routing ids that start with a zero byte. */
typedef struct {
    unsigned char bytes[1 + sizeof(party)];
} routing_id;

static inline routing_id party_routing_id(party who) {
    routing_id id = {{'h'}};
    memcpy(id.bytes + 1, &who, sizeof who);
    return id;
}
