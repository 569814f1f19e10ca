#include "transports/doorkeeper.h"

#include <errno.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <zmq.h>

/* ZMQ_ZAP_ENFORCE_DOMAIN, a draft in libzmq 4.3. Without it, any key gets in while no handler runs. */
enum { ENFORCE_DOMAIN = 93 };

/* The parts of a request, from RFC 27. */
enum { ZAP_VERSION, ZAP_ID, ZAP_DOMAIN, ZAP_HOST, ZAP_IDENTITY, ZAP_MECHANISM, ZAP_KEY, ZAP_PARTS };

typedef struct {
    char text[256];
    size_t size;
} zap_part;

struct doorkeeper {
    keyring keys;
    void (*refused)(const char *host, const curve_key *key);
    void *socket;
    int stop;
    pthread_t thread;
    pthread_mutex_t lock;
    buffer guests; /* curve_key */
};

static curve_key *find_guest(doorkeeper *door, const curve_key *key) {
    for (size_t i = 0; i < BUFFER_COUNT(curve_key, &door->guests); i++)
        if (strcmp(BUFFER_ITEMS(curve_key, &door->guests)[i].text, key->text) == 0)
            return BUFFER_ITEMS(curve_key, &door->guests) + i;
    return NULL;
}

static bool admits(doorkeeper *door, const curve_key *key) {
    pthread_mutex_lock(&door->lock);
    bool invited = find_guest(door, key) != NULL;
    pthread_mutex_unlock(&door->lock);
    return invited || keyring_trusts(&door->keys, key->text);
}

static bool read_request(void *socket, zap_part *parts) {
    for (int i = 0, more = 1; more; i++) {
        zap_part *part = &parts[i < ZAP_PARTS ? i : ZAP_PARTS];
        int size = zmq_recv(socket, part->text, sizeof part->text - 1, ZMQ_DONTWAIT);
        if (size < 0 || zmq_getsockopt(socket, ZMQ_RCVMORE, &more, &(size_t){sizeof more}) != 0)
            return false;
        part->size = (size_t)size < sizeof part->text ? (size_t)size : sizeof part->text - 1;
    }
    return true;
}

static void answer(doorkeeper *door) {
    zap_part parts[ZAP_PARTS + 1] = {0};
    curve_key key = {0};
    if (!read_request(door->socket, parts))
        return;
    bool admitted = strcmp(parts[ZAP_MECHANISM].text, "CURVE") == 0 && parts[ZAP_KEY].size == 32 &&
                    zmq_z85_encode(key.text, (const uint8_t *)parts[ZAP_KEY].text, 32) && admits(door, &key);
    if (!admitted && door->refused)
        door->refused(parts[ZAP_HOST].text, &key);
    zmq_send(door->socket, "1.0", 3, ZMQ_SNDMORE);
    zmq_send(door->socket, parts[ZAP_ID].text, parts[ZAP_ID].size, ZMQ_SNDMORE);
    zmq_send(door->socket, admitted ? "200" : "400", 3, ZMQ_SNDMORE);
    zmq_send(door->socket, "", 0, ZMQ_SNDMORE);
    zmq_send(door->socket, key.text, admitted ? KEY_LENGTH : 0, ZMQ_SNDMORE);
    zmq_send(door->socket, "", 0, 0);
}

static void *keep_door(void *context) {
    doorkeeper *door = context;
    zmq_pollitem_t items[] = {{.socket = door->socket, .events = ZMQ_POLLIN},
                              {.fd = door->stop, .events = ZMQ_POLLIN}};
    while ((zmq_poll(items, 2, -1) >= 0 || errno == EINTR) && !items[1].revents)
        if (items[0].revents)
            answer(door);
    return NULL;
}

static void release(doorkeeper *door) {
    if (door->socket)
        zmq_close(door->socket);
    if (door->stop >= 0)
        close(door->stop);
    buffer_free(&door->guests);
    free(door);
}

doorkeeper *doorkeeper_new(void *zmq_context, const keyring *keys,
                           void (*refused)(const char *host, const curve_key *key), fault *error) {
    doorkeeper *door = malloc(sizeof *door);
    if (!door) {
        fault_out_of_memory(error);
        return NULL;
    }
    *door = (doorkeeper){.keys = *keys,
                         .refused = refused,
                         .socket = zmq_socket(zmq_context, ZMQ_REP),
                         .stop = eventfd(0, EFD_CLOEXEC),
                         .lock = PTHREAD_MUTEX_INITIALIZER};
    if (door->socket && door->stop >= 0 &&
        zmq_setsockopt(door->socket, ZMQ_LINGER, &(int){0}, sizeof(int)) == 0 &&
        zmq_bind(door->socket, "inproc://zeromq.zap.01") == 0 &&
        (errno = pthread_create(&door->thread, NULL, keep_door, door)) == 0)
        return door;
    fault_set(error, FAULT_RUN, "cannot start checking keys: %s", zmq_strerror(errno));
    release(door);
    return NULL;
}

void doorkeeper_free(doorkeeper *door) {
    if (!door)
        return;
    eventfd_write(door->stop, 1);
    pthread_join(door->thread, NULL);
    release(door);
}

bool doorkeeper_guard(const doorkeeper *door, void *socket) {
    return zmq_setsockopt(socket, ZMQ_ZAP_DOMAIN, "hyla", 4) == 0 &&
           zmq_setsockopt(socket, ENFORCE_DOMAIN, &(int){1}, sizeof(int)) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_SERVER, &(int){1}, sizeof(int)) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, door->keys.own.secret.text, KEY_LENGTH + 1) == 0;
}

bool doorkeeper_invite(doorkeeper *door, const curve_key *guest) {
    pthread_mutex_lock(&door->lock);
    bool added = buffer_add(&door->guests, guest, sizeof *guest);
    pthread_mutex_unlock(&door->lock);
    return added;
}

void doorkeeper_dismiss(doorkeeper *door, const curve_key *guest) {
    pthread_mutex_lock(&door->lock);
    curve_key *found = find_guest(door, guest);
    if (found) {
        door->guests.size -= sizeof *found;
        memmove(found, door->guests.data + door->guests.size, sizeof *found);
    }
    pthread_mutex_unlock(&door->lock);
}
