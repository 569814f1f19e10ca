#include "transports/channel.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

enum { BACKLOG_MOST = 256 << 20, READ_SIZE = 2 * FRAME_MOST };

static void drop_front(buffer *bytes, size_t *done) {
    if (!*done || *done < bytes->size - *done)
        return;
    bytes->size -= *done;
    memmove(bytes->data, bytes->data + *done, bytes->size);
    *done = 0;
}

void channel_send(channel *pipe, const void *bytes, size_t size) {
    uint32_t length = (uint32_t)size;
    if (pipe->out.size - pipe->written > BACKLOG_MOST || !buffer_reserve(&pipe->out, sizeof length + size))
        return;
    buffer_add(&pipe->out, &length, sizeof length);
    buffer_add(&pipe->out, bytes, size);
}

bool channel_flush(channel *pipe) {
    if (pipe->written == pipe->out.size)
        return false;
    ssize_t count = send(pipe->socket, pipe->out.data + pipe->written, pipe->out.size - pipe->written,
                         MSG_DONTWAIT | MSG_NOSIGNAL);
    if (count >= 0)
        pipe->written += (size_t)count;
    else if (errno != EAGAIN && errno != EINTR)
        pipe->written = pipe->out.size;
    drop_front(&pipe->out, &pipe->written);
    return pipe->written < pipe->out.size;
}

bool channel_fill(channel *pipe) {
    drop_front(&pipe->in, &pipe->read);
    if (!buffer_reserve(&pipe->in, READ_SIZE))
        return false;
    ssize_t count = recv(pipe->socket, pipe->in.data + pipe->in.size, READ_SIZE, MSG_DONTWAIT);
    if (count > 0)
        pipe->in.size += (size_t)count;
    return count > 0 || (count < 0 && (errno == EAGAIN || errno == EINTR));
}

bool channel_next(channel *pipe, const void **bytes, size_t *size) {
    uint32_t length;
    size_t left = pipe->in.size - pipe->read;
    if (left < sizeof length)
        return false;
    memcpy(&length, pipe->in.data + pipe->read, sizeof length);
    if (left - sizeof length < length)
        return false;
    *bytes = pipe->in.data + pipe->read + sizeof length;
    *size = length;
    pipe->read += sizeof length + length;
    return true;
}

void channel_close(channel *pipe) {
    if (pipe->socket >= 0)
        close(pipe->socket);
    buffer_free(&pipe->out);
    buffer_free(&pipe->in);
    *pipe = (channel){.socket = -1};
}
