#include "daemon/watch/publisher.h"

#include "daemon/watch/address.h"
#include "observer/feed/news.h"
#include "runtime/clock.h"
#include "transports/doorkeeper.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <zmq.h>

enum { MOST_SUBSCRIBERS = 64, LONGEST_REQUEST = 4096, QUEUED_REPLIES = 4, LINGER_MS = 3000, TICK_MS = 250 };

typedef struct {
    unsigned char id[256];
    size_t id_size;
    news_cursor told;
    int64_t asked; /* when it last did */
    bool waiting;
} subscriber;

typedef struct {
    outlet way;
    stage *show;
    feed_address address;
    void *context, *socket;
    doorkeeper *door;
    int bell;
    bool bound, started;
    pthread_t thread;
    atomic_bool closing;
    int count;
    subscriber subscribers[MOST_SUBSCRIBERS];
} publisher;

/* A full table forgets whoever has been silent for longest, who starts afresh if it asks again. */
static subscriber *subscriber_for(publisher *feed, const unsigned char *id, size_t size) {
    subscriber *place = feed->subscribers;
    for (subscriber *one = feed->subscribers; one < feed->subscribers + feed->count; one++) {
        if (one->id_size == size && memcmp(one->id, id, size) == 0)
            return one;
        place = one->asked < place->asked ? one : place;
    }
    if (feed->count < MOST_SUBSCRIBERS)
        place = &feed->subscribers[feed->count++];
    *place = (subscriber){.id_size = size};
    memcpy(place->id, id, size);
    return place;
}

static bool has_more(void *socket) {
    int more = 0;
    return zmq_getsockopt(socket, ZMQ_RCVMORE, &more, &(size_t){sizeof more}) == 0 && more;
}

static bool take_request(publisher *feed) {
    unsigned char id[sizeof feed->subscribers->id];
    char text[64];
    int id_size = zmq_recv(feed->socket, id, sizeof id, ZMQ_DONTWAIT), size = 0;
    while (id_size >= 0 && has_more(feed->socket))
        size = zmq_recv(feed->socket, text, sizeof text, 0);
    run_control request;
    if (id_size < 0 || size < 0 || !control_parse(text, (size_t)size, &request))
        return id_size >= 0;
    if (request.kind == CONTROL_LOOK) {
        subscriber *one = subscriber_for(feed, id, (size_t)id_size);
        one->waiting = true;
        one->asked = clock_now();
    }
    feed->show->control(feed->show->context, request);
    return true;
}

static void release_reply(void *data, void *hint) {
    (void)hint;
    free(data);
}

/* False if the subscriber has gone. One whose queue is full is passed over, with its cursor where it was. */
static bool reply(publisher *feed, subscriber *one) {
    one->waiting = false;
    if (zmq_send(feed->socket, one->id, one->id_size, ZMQ_SNDMORE | ZMQ_DONTWAIT) < 0)
        return errno != EHOSTUNREACH;
    buffer out = {0};
    news_cursor told = one->told;
    stage_lock(feed->show);
    news_pack(&out, feed->show, &told);
    stage_unlock(feed->show);
    zmq_msg_t message;
    if (out.failed || zmq_msg_init_data(&message, out.data, out.size, release_reply, NULL) != 0) {
        buffer_free(&out);
        return zmq_send(feed->socket, "\x90", 1, ZMQ_DONTWAIT) >= 0;
    }
    if (zmq_msg_send(&message, feed->socket, ZMQ_DONTWAIT) >= 0)
        one->told = told;
    zmq_msg_close(&message);
    return true;
}

/* A request is answered within about a second, news or none, so that silence means a lost connection. */
static void serve(publisher *feed, bool closing) {
    for (int at = feed->count; at-- > 0;) {
        subscriber *one = &feed->subscribers[at];
        stage_lock(feed->show);
        bool news = news_waiting(feed->show, &one->told);
        stage_unlock(feed->show);
        bool due = closing ? news : one->waiting && (news || clock_now() - one->asked > SECOND);
        if (due && !reply(feed, one))
            *one = feed->subscribers[--feed->count];
    }
}

static void *publish(void *context) {
    publisher *feed = context;
    for (bool closing = false; !closing;) {
        zmq_pollitem_t items[] = {{feed->socket, 0, ZMQ_POLLIN, 0}, {NULL, feed->bell, ZMQ_POLLIN, 0}};
        zmq_poll(items, 2, feed->count ? TICK_MS : -1);
        eventfd_read(feed->bell, &(eventfd_t){0});
        closing = feed->closing;
        for (int taken = 0; taken < 4 * MOST_SUBSCRIBERS && take_request(feed); taken++)
            ;
        serve(feed, closing);
    }
    return NULL;
}

static bool set_option(void *socket, int option, int value) {
    return zmq_setsockopt(socket, option, &value, sizeof value) == 0;
}

static bool open_socket(publisher *feed, fault *error) {
    int64_t longest = LONGEST_REQUEST;
    return ((feed->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) >= 0 && (feed->context = zmq_ctx_new()) &&
            (feed->socket = zmq_socket(feed->context, ZMQ_ROUTER)) &&
            set_option(feed->socket, ZMQ_ROUTER_MANDATORY, 1) &&
            set_option(feed->socket, ZMQ_LINGER, LINGER_MS) &&
            set_option(feed->socket, ZMQ_SNDHWM, QUEUED_REPLIES) &&
            zmq_setsockopt(feed->socket, ZMQ_MAXMSGSIZE, &longest, sizeof longest) == 0) ||
           fault_set(error, FAULT_RUN, "cannot make a socket: %s", zmq_strerror(errno));
}

static bool guard(publisher *feed, fault *error) {
    keyring own;
    if (!keyring_open(&own, error))
        return false;
    feed->door = doorkeeper_new(feed->context, &own, NULL, error);
    return feed->door && (doorkeeper_guard(feed->door, feed->socket) ||
                          fault_set(error, FAULT_RUN, "cannot use keys: %s", zmq_strerror(errno)));
}

static bool bind_socket(publisher *feed, fault *error) {
    feed_address *address = &feed->address;
    if (!address->path)
        return endpoint_bind(feed->socket, &address->where, error);
    /* ZeroMQ would replace whatever is there. */
    if (access(address->path, F_OK) == 0)
        return fault_set(error, FAULT_INPUT, "%s exists; remove it, or choose another path", address->path);
    feed->bound = zmq_bind(feed->socket, address->where.text) == 0;
    return feed->bound ||
           fault_set(error, FAULT_INPUT, "cannot listen at %s: %s", address->where.text, zmq_strerror(errno));
}

static void wake(outlet *way) { eventfd_write(((publisher *)way)->bell, 1); }

static void close_feed(outlet *way) {
    publisher *feed = (publisher *)way;
    feed->closing = true;
    if (feed->started) {
        wake(way);
        pthread_join(feed->thread, NULL);
    }
    if (feed->socket)
        zmq_close(feed->socket);
    doorkeeper_free(feed->door);
    while (feed->context && zmq_ctx_term(feed->context) != 0 && errno == EINTR)
        ;
    if (feed->bound)
        unlink(feed->address.path);
    if (feed->bell >= 0)
        close(feed->bell);
    free(feed);
}

outlet *publisher_open(stage *show, const char *address, fault *error) {
    publisher *feed = calloc(1, sizeof *feed);
    if (!feed) {
        fault_out_of_memory(error);
        return NULL;
    }
    feed->way = (outlet){feed->address.where.text, wake, close_feed};
    feed->show = show;
    feed->bell = -1;
    if (feed_address_parse(address, true, &feed->address, error) && open_socket(feed, error) &&
        (feed->address.local || guard(feed, error)) && bind_socket(feed, error) &&
        (feed->started = pthread_create(&feed->thread, NULL, publish, feed) == 0))
        return &feed->way;
    fault_out_of_memory(error);
    fault_locate(error, "the feed");
    close_feed(&feed->way);
    return NULL;
}
