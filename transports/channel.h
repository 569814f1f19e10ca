/* Frames between a daemon and one of its workers, over a socket pair, each after its length. Never blocks.
 * Its end tells each side at once that the other has died. For one thread at a time. */
#pragma once

#include "transports/frame.h"

/* Set `socket` and zero the rest. */
typedef struct {
    int socket;
    buffer out, in;
    size_t written, read;
} channel;

/* Queues an encoded frame. A frame is dropped if the other side is far behind; links repair that. */
void channel_send(channel *pipe, const void *bytes, size_t size);
/* Writes what the socket takes. True if more is waiting. */
bool channel_flush(channel *pipe);
/* Reads what has come. False once the other side has gone. */
bool channel_fill(channel *pipe);
/* Gives the next whole frame, which lasts until the next channel_fill. */
bool channel_next(channel *pipe, const void **bytes, size_t *size);
void channel_close(channel *pipe);
