#include "transports/exchange.h"

#include <errno.h>

enum { LINGER_MILLISECONDS = 250, HANDSHAKE_MILLISECONDS = 10000, QUEUED_MOST = 1024, BAD_AT_ONCE = 64 };

static bool configure(void *socket) {
    /* Keep-alives clear away the connections of hosts that vanished. ZeroMQ's own heartbeats can abort. */
    static const int options[][2] = {{ZMQ_LINGER, LINGER_MILLISECONDS},
                                     {ZMQ_HANDSHAKE_IVL, HANDSHAKE_MILLISECONDS},
                                     {ZMQ_ROUTER_MANDATORY, 1},
                                     {ZMQ_ROUTER_HANDOVER, 1},
                                     {ZMQ_SNDHWM, QUEUED_MOST},
                                     {ZMQ_RCVHWM, QUEUED_MOST},
                                     {ZMQ_TCP_KEEPALIVE, 1},
                                     {ZMQ_TCP_KEEPALIVE_IDLE, 60},
                                     {ZMQ_TCP_KEEPALIVE_INTVL, 10},
                                     {ZMQ_BACKLOG, 1024}};
    for (size_t i = 0; i < sizeof options / sizeof *options; i++)
        if (zmq_setsockopt(socket, options[i][0], &options[i][1], sizeof(int)) != 0)
            return false;
    return zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &(int64_t){2 * FRAME_MOST}, sizeof(int64_t)) == 0;
}

bool exchange_open(exchange *port, const endpoint *where, const keyring *keys,
                   void (*refused)(const char *host, const curve_key *key), fault *error) {
    *port = (exchange){.zmq = zmq_ctx_new(), .where = *where};
    zmq_msg_init(&port->route);
    zmq_msg_init(&port->message);
    if (port->zmq && (port->door = doorkeeper_new(port->zmq, keys, refused, error)) &&
        (port->socket = zmq_socket(port->zmq, ZMQ_ROUTER)) && configure(port->socket) &&
        doorkeeper_guard(port->door, port->socket) && endpoint_bind(port->socket, &port->where, error))
        return true;
    fault_set(error, FAULT_RUN, "cannot listen on %s: %s", where->text, zmq_strerror(errno));
    exchange_close(port);
    return false;
}

void exchange_close(exchange *port) {
    zmq_msg_close(&port->route);
    zmq_msg_close(&port->message);
    if (port->socket)
        zmq_close(port->socket);
    doorkeeper_free(port->door);
    while (port->zmq && zmq_ctx_term(port->zmq) != 0 && errno == EINTR)
        continue;
    buffer_free(&port->encoded);
}

static bool send_to(exchange *port, const void *route, size_t route_size, const void *bytes, size_t size) {
    return zmq_send(port->socket, route, route_size, ZMQ_SNDMORE | ZMQ_DONTWAIT) >= 0 &&
           zmq_send(port->socket, bytes, size, ZMQ_DONTWAIT) >= 0;
}

bool exchange_forward(exchange *port, party to, const void *bytes, size_t size) {
    routing_id id = party_routing_id(to);
    return send_to(port, &id, sizeof id, bytes, size);
}

static bool encode(exchange *port, const frame *one) {
    port->encoded.size = 0;
    port->encoded.failed = false;
    return frame_encode(one, &port->encoded);
}

bool exchange_send(exchange *port, const frame *one) {
    return encode(port, one) && exchange_forward(port, one->to, port->encoded.data, port->encoded.size);
}

static void refuse(exchange *port, frame_verdict verdict) {
    const char *text = verdict == FRAME_FOREIGN ? "this node speaks another version of the protocol"
                                                : "that is not a frame of Hyla's protocol";
    if (encode(port, &(frame){.kind = FRAME_REFUSAL, .body = text, .size = strlen(text)}))
        send_to(port, zmq_msg_data(&port->route), zmq_msg_size(&port->route), port->encoded.data,
                port->encoded.size);
}

/* A frame is one part after the route; with more, the message is left empty. */
static bool read_message(exchange *port) {
    if (zmq_msg_recv(&port->route, port->socket, ZMQ_DONTWAIT) < 0)
        return false;
    int parts = 0;
    while (zmq_msg_recv(&port->message, port->socket, ZMQ_DONTWAIT) >= 0 && zmq_msg_more(&port->message))
        parts++;
    if (parts) {
        zmq_msg_close(&port->message);
        zmq_msg_init(&port->message);
    }
    return true;
}

bool exchange_receive(exchange *port, arrival *one) {
    for (int i = 0; i < BAD_AT_ONCE && read_message(port); i++) {
        one->bytes = zmq_msg_data(&port->message);
        one->size = zmq_msg_size(&port->message);
        frame_verdict verdict = frame_decode(one->bytes, one->size, &one->frame);
        if (verdict == FRAME_GOOD && (one->key = zmq_msg_gets(&port->message, "User-Id")))
            return true;
        refuse(port, verdict);
    }
    return false;
}
