#include "transports/switchboard.h"

#include "runtime/clock.h"

#include <poll.h>
#include <stdlib.h>

enum { STALE = 2 * SECOND, RETRY = 250 * MILLISECOND, LINGER_MILLISECONDS = 250, FRAMES_AT_ONCE = 256 };

/* zmq_poll makes several system calls for each socket, so this polls their descriptors instead. Those signal
 * only a change, and a send may use the signal up: a socket that was touched is read before the next wait. */
typedef struct {
    connection line;
    bool socket_touched, monitor_touched;
    int64_t used; /* when it was last sent to */
} jack;

static size_t jack_count(const switchboard *board) { return BUFFER_COUNT(jack *, &board->jacks); }
static jack *jack_at(const switchboard *board, size_t i) { return BUFFER_ITEMS(jack *, &board->jacks)[i]; }

static jack *find_jack(const switchboard *board, const endpoint *where) {
    for (size_t i = 0; i < jack_count(board); i++)
        if (strcmp(jack_at(board, i)->line.where.text, where->text) == 0)
            return jack_at(board, i);
    return NULL;
}

/* A run may last for weeks, and be joined by a node whose key was authorised after it began. */
static void dial(switchboard *board, jack *one) {
    if (one->line.searching || !one->line.server.text[0])
        caller_refresh(&board->who);
    one->line.failures = 0;
    one->line.state = CONNECTION_DIALLING;
    connection_dial(&one->line);
    one->socket_touched = one->monitor_touched = true;
}

static jack *open_jack(switchboard *board, const endpoint *where, const curve_key *server) {
    jack *one = calloc(1, sizeof *one);
    if (!one || !BUFFER_PUSH(jack *, &board->jacks, one)) {
        free(one);
        return NULL;
    }
    one->line.from = &board->who;
    one->line.where = *where;
    if (server)
        one->line.server = *server;
    dial(board, one);
    return one;
}

void switchboard_send(switchboard *board, const endpoint *where, const curve_key *server, const void *bytes,
                      size_t size) {
    if (!where->text[0]) {
        if (board->uplink.socket >= 0)
            channel_send(&board->uplink, bytes, size);
        return;
    }
    jack *one = find_jack(board, where);
    if (one || (one = open_jack(board, where, server))) {
        connection_send(&one->line, bytes, size);
        one->socket_touched = true;
        one->used = clock_now();
    }
}

void switchboard_revive(switchboard *board, const endpoint *where) {
    jack *one = find_jack(board, where);
    if (one && clock_now() - one->line.heard > (one->line.socket ? STALE : RETRY))
        dial(board, one);
}

void switchboard_hang_up(switchboard *board, int64_t unused_since) {
    size_t kept = 0;
    for (size_t i = 0; i < jack_count(board); i++) {
        jack *one = jack_at(board, i);
        if (one->used < unused_since) {
            connection_close(&one->line, LINGER_MILLISECONDS);
            free(one);
        } else {
            BUFFER_ITEMS(jack *, &board->jacks)[kept++] = one;
        }
    }
    board->jacks.size = kept * sizeof(jack *);
}

static void take_bytes(switchboard *board, const connection *line, const void *bytes, size_t size) {
    static const char foreign[] =
        "it speaks another version of the protocol; run the same Hyla on every node";
    frame one;
    frame_verdict verdict = frame_decode(bytes, size, &one);
    if (verdict == FRAME_FOREIGN)
        one = (frame){.kind = FRAME_REFUSAL, .body = foreign, .size = sizeof foreign - 1};
    if (verdict != FRAME_MALFORMED)
        board->heard(board->context, line, &one);
}

static void read_jack(switchboard *board, jack *one) {
    if (one->monitor_touched) {
        bool changed = connection_notice(&one->line);
        one->monitor_touched = changed && one->line.socket;
        one->socket_touched |= changed;
        if (changed && !one->line.socket)
            board->heard(board->context, &one->line, NULL);
    }
    const void *bytes;
    size_t size;
    for (int i = 0; one->socket_touched && i < FRAMES_AT_ONCE; i++)
        if ((one->socket_touched = connection_receive(&one->line, &bytes, &size)))
            take_bytes(board, &one->line, bytes, size);
}

static void read_uplink(switchboard *board) {
    bool open = channel_fill(&board->uplink);
    const void *bytes;
    for (size_t size; channel_next(&board->uplink, &bytes, &size);)
        take_bytes(board, NULL, bytes, size);
    if (!open) {
        channel_close(&board->uplink);
        board->heard(board->context, NULL, NULL);
    }
}

static void poll_socket(buffer *polled, void *socket) {
    int descriptor = -1;
    if (socket)
        zmq_getsockopt(socket, ZMQ_FD, &descriptor, &(size_t){sizeof descriptor});
    BUFFER_PUSH(struct pollfd, polled, {.fd = descriptor, .events = POLLIN});
}

/* Returns whether a jack is to be read without waiting. */
static bool list_descriptors(switchboard *board, int wake) {
    short events = channel_flush(&board->uplink) ? POLLIN | POLLOUT : POLLIN;
    bool touched = false;
    board->polled.size = 0;
    BUFFER_PUSH(struct pollfd, &board->polled, {.fd = wake, .events = POLLIN});
    BUFFER_PUSH(struct pollfd, &board->polled, {.fd = board->uplink.socket, .events = events});
    for (size_t i = 0; i < jack_count(board); i++) {
        const jack *one = jack_at(board, i);
        poll_socket(&board->polled, one->line.socket);
        poll_socket(&board->polled, one->line.monitor);
        touched |= one->socket_touched || one->monitor_touched;
    }
    return touched;
}

bool switchboard_wait(switchboard *board, int wake, int64_t deadline) {
    int64_t left = list_descriptors(board, wake) ? 0 : deadline - clock_now();
    struct timespec timeout = clock_timespec(left > 0 ? left : 0);
    struct pollfd *polled = BUFFER_ITEMS(struct pollfd, &board->polled);
    size_t count = BUFFER_COUNT(struct pollfd, &board->polled);
    if (ppoll(polled, count, deadline == INT64_MAX && left ? NULL : &timeout, NULL) < 0 || count < 2)
        return false;
    if (polled[1].revents & ~POLLOUT)
        read_uplink(board);
    for (size_t i = 0; 2 * i + 3 < count; i++) {
        jack *one = jack_at(board, i);
        one->socket_touched |= polled[2 * i + 2].revents != 0;
        one->monitor_touched |= polled[2 * i + 3].revents != 0;
        read_jack(board, one);
    }
    return polled[0].revents != 0;
}

void switchboard_close(switchboard *board) {
    for (size_t i = 0; i < jack_count(board); i++) {
        connection_close(&jack_at(board, i)->line, LINGER_MILLISECONDS);
        free(jack_at(board, i));
    }
    channel_flush(&board->uplink);
    channel_close(&board->uplink);
    caller_close(&board->who);
    buffer_free(&board->jacks);
    buffer_free(&board->polled);
}
