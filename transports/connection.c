#include "transports/connection.h"

#include "runtime/clock.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

/* Each key is tried twice, since a handshake also fails when a connection is cut. */
enum { ROUNDS = 2, QUEUED_MOST = 4096 };

enum {
    WATCHED = ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH |
              ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL | ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL
};

static bool set_number(void *socket, int option, int value) {
    return zmq_setsockopt(socket, option, &value, sizeof value) == 0;
}

static bool watch(connection *line) {
    char name[64];
    snprintf(name, sizeof name, "inproc://monitor-%" PRIx64, party_new());
    return zmq_socket_monitor(line->socket, name, WATCHED) == 0 &&
           (line->monitor = zmq_socket(line->from->zmq, ZMQ_PAIR)) &&
           set_number(line->monitor, ZMQ_LINGER, 0) && zmq_connect(line->monitor, name) == 0;
}

static size_t server_count(const connection *line) { return BUFFER_COUNT(trusted_key, &line->from->servers); }

bool connection_dial(connection *line) {
    connection_close(line, 0);
    line->searching |= !line->server.text[0];
    if (line->searching && server_count(line))
        line->server =
            BUFFER_ITEMS(trusted_key, &line->from->servers)[line->failures % server_count(line)].key;
    line->heard = clock_now();
    if (!(line->socket = zmq_socket(line->from->zmq, ZMQ_DEALER)))
        return false;
    zmq_msg_init(&line->message);
    routing_id id = party_routing_id(line->from->self);
    if (zmq_setsockopt(line->socket, ZMQ_ROUTING_ID, &id, sizeof id) == 0 &&
        zmq_setsockopt(line->socket, ZMQ_MAXMSGSIZE, &(int64_t){2 * FRAME_MOST}, sizeof(int64_t)) == 0 &&
        set_number(line->socket, ZMQ_SNDHWM, QUEUED_MOST) &&
        set_number(line->socket, ZMQ_RECONNECT_IVL, 50) &&
        key_secure_client(line->socket, &line->from->keys, &line->server) && watch(line) &&
        endpoint_connect(line->socket, &line->where))
        return true;
    connection_close(line, 0);
    return false;
}

void connection_close(connection *line, int linger_milliseconds) {
    if (!line->socket)
        return;
    /* The monitor goes first: libzmq blocks on an event that nobody can receive. */
    zmq_socket_monitor(line->socket, NULL, 0);
    if (line->monitor)
        zmq_close(line->monitor);
    set_number(line->socket, ZMQ_LINGER, line->state == CONNECTION_UP ? linger_milliseconds : 0);
    zmq_close(line->socket);
    zmq_msg_close(&line->message);
    line->socket = line->monitor = NULL;
}

bool connection_send(connection *line, const void *bytes, size_t size) {
    return line->socket && zmq_send(line->socket, bytes, size, ZMQ_DONTWAIT) >= 0;
}

bool connection_receive(connection *line, const void **bytes, size_t *size) {
    if (!line->socket || zmq_msg_recv(&line->message, line->socket, ZMQ_DONTWAIT) < 0)
        return false;
    *bytes = zmq_msg_data(&line->message);
    *size = zmq_msg_size(&line->message);
    line->heard = clock_now();
    line->state = CONNECTION_UP;
    line->searching = false;
    return true;
}

static int next_event(connection *line) {
    uint16_t event = 0;
    char address[1];
    if (!line->monitor || zmq_recv(line->monitor, &event, sizeof event, ZMQ_DONTWAIT) < 0)
        return 0;
    zmq_recv(line->monitor, address, sizeof address, ZMQ_DONTWAIT);
    return event;
}

static bool take_event(connection *line, int event) {
    if (event == ZMQ_EVENT_HANDSHAKE_SUCCEEDED) {
        line->heard = clock_now();
        line->state = CONNECTION_UP;
        line->searching = false;
        return false;
    }
    if (event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
        line->state = CONNECTION_REFUSED;
    } else if (!line->searching) {
        return false;
    } else if (++line->failures >= ROUNDS * server_count(line)) {
        line->state = CONNECTION_STRANGER;
    } else {
        connection_dial(line);
        return true;
    }
    connection_close(line, 0);
    return true;
}

bool connection_notice(connection *line) {
    bool changed = false;
    for (int event; (event = next_event(line));)
        changed |= take_event(line, event);
    return changed;
}

bool connection_explain(const connection *line, fault *error) {
    char own[65];
    key_to_hex(&line->from->keys.public, own);
    if (line->state == CONNECTION_REFUSED)
        return fault_set(
            error, FAULT_RUN,
            "node %s refused your key, which is not authorised; there, run: hyla keys authorise %s",
            line->where.text, own);
    if (line->state == CONNECTION_STRANGER)
        return fault_set(
            error, FAULT_RUN,
            "node %s and this user do not trust each other's keys, or it is not a Hyla node. There, "
            "run: hyla keys authorise %s; and authorise here the key that hyla keys shows there",
            line->where.text, own);
    return fault_set(error, FAULT_RUN, "node %s does not answer; is hyla node running there?",
                     line->where.text);
}

bool caller_refresh(caller *who) {
    buffer_free(&who->servers);
    return !who->trust.folder[0] || keyring_list(&who->trust, &who->servers);
}

bool caller_open(caller *who, party self, const key_pair *own, const keyring *trust, fault *error) {
    *who = (caller){.zmq = zmq_ctx_new(), .self = self, .keys = *own};
    if (trust)
        who->trust = *trust;
    if (who->zmq && zmq_ctx_set(who->zmq, ZMQ_MAX_SOCKETS, 4096) == 0 && caller_refresh(who))
        return true;
    fault_set(error, FAULT_RUN, "cannot start ZeroMQ: %s", zmq_strerror(errno));
    caller_close(who);
    return false;
}

void caller_close(caller *who) {
    while (who->zmq && zmq_ctx_term(who->zmq) != 0 && errno == EINTR)
        continue;
    buffer_free(&who->servers);
    who->zmq = NULL;
}
