/* The receiving end of a feed's socket. */
#include "daemon/watch/address.h"
#include "daemon/watch/source.h"
#include "runtime/clock.h"
#include "transports/keys.h"

#include <errno.h>
#include <stdlib.h>
#include <zmq.h>

enum { MOST_TRIES = 512, PLAIN_MS = 500, DIALLING_MS = 5000 };
#define LONGEST_SILENCE (60 * SECOND)
/* What came before a connection closed may still be on its way through ZeroMQ. */
#define LAST_WORDS (500 * MILLISECOND)

typedef struct {
    feed_source source;
    feed_address address;
    void *context, *socket, *monitor;
    int64_t deadline; /* for the next message */
} subscriber;

static void *open_socket(void *context, int type) {
    void *socket = zmq_socket(context, type);
    if (socket)
        zmq_setsockopt(socket, ZMQ_LINGER, &(int){0}, sizeof(int));
    return socket;
}

typedef struct {
    zmq_pollitem_t items[MOST_TRIES];
    int count;
} attempts;

static void try_key(subscriber *line, attempts *tries, const key_pair *own, const curve_key *server) {
    void *socket = tries->count < MOST_TRIES ? open_socket(line->context, ZMQ_DEALER) : NULL;
    if (!socket)
        return;
    tries->items[tries->count++] = (zmq_pollitem_t){socket, 0, ZMQ_POLLIN, 0};
    if ((!server || key_secure_client(socket, own, server)) && endpoint_connect(socket, &line->address.where))
        zmq_send(socket, "next", 4, ZMQ_DONTWAIT);
}

static bool try_trusted_keys(subscriber *line, attempts *tries, fault *error) {
    keyring keys;
    buffer trusted = {0};
    bool listed = keyring_open(&keys, error) && (keyring_list(&keys, &trusted) || fault_out_of_memory(error));
    for (size_t at = 0; listed && at < BUFFER_COUNT(trusted_key, &trusted); at++)
        try_key(line, tries, &keys.own, &BUFFER_ITEMS(trusted_key, &trusted)[at].key);
    buffer_free(&trusted);
    return listed;
}

/* Nothing says which key a feed has, or whether one on loopback has any, so the first to answer is kept. */
static bool dial(subscriber *line, fault *error) {
    attempts tries = {0};
    if (line->address.local)
        try_key(line, &tries, NULL, NULL);
    if (!tries.count || zmq_poll(tries.items, tries.count, PLAIN_MS) == 0) {
        if (!line->address.path)
            try_trusted_keys(line, &tries, line->address.local ? &(fault){0} : error);
        if (tries.count)
            zmq_poll(tries.items, tries.count, DIALLING_MS);
    }
    for (int at = 0; at < tries.count; at++)
        if (!line->socket && tries.items[at].revents)
            line->socket = tries.items[at].socket;
        else
            zmq_close(tries.items[at].socket);
    return line->socket ||
           fault_set(error, FAULT_RUN, "no feed answers at %s; start one with hyla run --feed%s",
                     line->address.where.text,
                     line->address.local ? "" : ", and see that each side has authorised the other's key");
}

static bool watch_connection(subscriber *line, fault *error) {
    return (zmq_socket_monitor(line->socket, "inproc://monitor", ZMQ_EVENT_DISCONNECTED) == 0 &&
            (line->monitor = open_socket(line->context, ZMQ_PAIR)) &&
            zmq_connect(line->monitor, "inproc://monitor") == 0) ||
           fault_set(error, FAULT_RUN, "cannot make a socket: %s", zmq_strerror(errno));
}

static void send_request(feed_source *source, run_control request) {
    subscriber *line = (subscriber *)source;
    char text[64];
    zmq_send(line->socket, text, control_print(request, text), ZMQ_DONTWAIT);
    if (request.kind == CONTROL_LOOK)
        line->deadline = clock_after(LONGEST_SILENCE);
}

static bool receive(feed_source *source, int64_t timeout, buffer *messages, fault *error) {
    subscriber *line = (subscriber *)source;
    zmq_pollitem_t items[] = {{line->socket, 0, ZMQ_POLLIN, 0}, {line->monitor, 0, ZMQ_POLLIN, 0}};
    zmq_poll(items, line->deadline - clock_now() > LAST_WORDS ? 2 : 1, timeout / MILLISECOND);
    messages->size = 0;
    zmq_msg_t message;
    zmq_msg_init(&message);
    bool heard = zmq_msg_recv(&message, line->socket, ZMQ_DONTWAIT) >= 0;
    buffer_add(messages, zmq_msg_data(&message), zmq_msg_size(&message));
    zmq_msg_close(&message);
    if (heard)
        return !messages->failed || fault_out_of_memory(error);
    if (items[1].revents)
        line->deadline = clock_after(LAST_WORDS);
    return clock_now() < line->deadline ||
           fault_set(error, FAULT_RUN, "the connection to %s was lost before the run ended",
                     line->address.where.text);
}

static void close_line(feed_source *source) {
    subscriber *line = (subscriber *)source;
    if (line->socket) {
        zmq_socket_monitor(line->socket, NULL, 0);
        zmq_close(line->socket);
    }
    if (line->monitor)
        zmq_close(line->monitor);
    while (line->context && zmq_ctx_term(line->context) != 0 && errno == EINTR)
        ;
    free(line);
}

feed_source *subscriber_open(const char *address, fault *error) {
    subscriber *line = malloc(sizeof *line);
    if (!line) {
        fault_out_of_memory(error);
        return NULL;
    }
    *line = (subscriber){.source = {send_request, receive, close_line}, .context = zmq_ctx_new()};
    if (feed_address_parse(address, false, &line->address, error) && dial(line, error) &&
        watch_connection(line, error))
        return &line->source;
    close_line(&line->source);
    return NULL;
}
