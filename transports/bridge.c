#include "transports/bridge.h"

#include "transports/link.h"
#include "transports/switchboard.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { QUIET = 2 * SECOND };

typedef struct {
    int64_t due;
    buffer bytes;
} delayed_mail;

typedef struct {
    peer_address address;
    /* Under the lock. */
    buffer posted;
    size_t backlog;
    bool dropped;
    /* The bridge thread's. */
    buffer delayed; /* delayed_mail */
    size_t delayed_size;
    peer_link link;
} peer;

typedef struct {
    endpoint where;
    buffer bytes;
} told_frame;

struct bridge {
    hy_runtime *runtime;
    bridge_options options;
    party self;
    int wake;
    pthread_t thread;

    pthread_mutex_t lock;
    buffer peers; /* peer *; only the bridge's thread frees one */
    buffer told;  /* told_frame */
    bool woken, stopping;

    /* The bridge thread's. */
    switchboard board;
    buffer known; /* peer *, as they last were */
    buffer encoded;
    int64_t last_turn;
};

static size_t peer_count(const buffer *peers) { return BUFFER_COUNT(peer *, peers); }
static peer *peer_at(const buffer *peers, size_t i) { return BUFFER_ITEMS(peer *, peers)[i]; }

static void free_peer(peer *one) {
    for (size_t i = 0; i < BUFFER_COUNT(delayed_mail, &one->delayed); i++)
        buffer_free(&BUFFER_ITEMS(delayed_mail, &one->delayed)[i].bytes);
    buffer_free(&one->delayed);
    buffer_free(&one->posted);
    link_free(&one->link);
    free(one);
}

static peer *find_node(bridge *link, uint16_t node) {
    for (size_t i = 0; i < peer_count(&link->peers); i++) {
        peer *one = peer_at(&link->peers, i);
        if (one->address.node == node && !one->dropped)
            return one;
    }
    return NULL;
}

/* All that is posted before the thread gets round to it goes out as one batch. */
static void unlock_and_wake(bridge *link) {
    bool asleep = !link->woken;
    link->woken = true;
    pthread_mutex_unlock(&link->lock);
    if (asleep)
        eventfd_write(link->wake, 1);
}

static delivery post(void *context, const envelope *letter) {
    bridge *link = context;
    delivery result = DELIVERY_DONE;
    pthread_mutex_lock(&link->lock);
    peer *to = find_node(link, address_node(letter->to));
    if (to && !link_pack(&to->posted, letter)) {
        to->posted.failed = false;
        result = DELIVERY_FAILED;
    } else if (to && to->posted.size + to->backlog > LINK_CONGESTED) {
        result = DELIVERY_CONGESTED;
    }
    unlock_and_wake(link);
    return result;
}

bool bridge_add_peer(bridge *link, const peer_address *address) {
    peer *one = calloc(1, sizeof *one);
    if (!one)
        return false;
    one->address = *address;
    pthread_mutex_lock(&link->lock);
    bool added = BUFFER_PUSH(peer *, &link->peers, one);
    unlock_and_wake(link);
    if (!added)
        free(one);
    return added;
}

void bridge_drop_peer(bridge *link, uint16_t node, const char *cause) {
    pthread_mutex_lock(&link->lock);
    peer *one = find_node(link, node);
    if (one)
        one->dropped = true;
    unlock_and_wake(link);
    if (one)
        runtime_lose_node(link->runtime, node, cause);
}

bool bridge_tell(bridge *link, const endpoint *where, frame one) {
    told_frame told = {.where = *where};
    one.from = link->self;
    bool added = frame_encode(&one, &told.bytes);
    pthread_mutex_lock(&link->lock);
    added = added && buffer_add(&link->told, &told, sizeof told);
    unlock_and_wake(link);
    if (!added)
        buffer_free(&told.bytes);
    return added;
}

static void collect_posted(bridge *link, peer *one, int64_t now) {
    if (!link->options.delay) {
        link_queue(&one->link, &one->posted);
    } else if (one->posted.size &&
               BUFFER_PUSH(delayed_mail, &one->delayed, {now + link->options.delay, one->posted})) {
        one->delayed_size += one->posted.size;
        one->posted = (buffer){0};
    }
    one->backlog = link_backlog(&one->link) + one->delayed_size;
}

/* Takes what other threads have left. False when it is time to stop. */
static bool collect(bridge *link, int64_t now, buffer *told) {
    pthread_mutex_lock(&link->lock);
    size_t kept = 0;
    for (size_t i = 0; i < peer_count(&link->peers); i++) {
        peer *one = peer_at(&link->peers, i);
        if (one->dropped) {
            free_peer(one);
        } else {
            collect_posted(link, one, now);
            BUFFER_ITEMS(peer *, &link->peers)[kept++] = one;
        }
    }
    link->peers.size = kept * sizeof(peer *);
    link->known.size = 0;
    buffer_add(&link->known, link->peers.data, link->peers.size);
    *told = link->told;
    link->told = (buffer){0};
    link->woken = false;
    bool going = !link->stopping;
    pthread_mutex_unlock(&link->lock);
    return going;
}

static bool has_peer_at(const bridge *link, const endpoint *where) {
    for (size_t i = 0; i < peer_count(&link->known); i++)
        if (strcmp(peer_at(&link->known, i)->address.where.text, where->text) == 0)
            return true;
    return false;
}

/* A parting frame goes by the connection that there is: a new one might not be up before the bridge ends. */
static void send_told(bridge *link, buffer *told) {
    for (size_t i = 0; i < BUFFER_COUNT(told_frame, told); i++) {
        told_frame *one = BUFFER_ITEMS(told_frame, told) + i;
        if (has_peer_at(link, &one->where))
            switchboard_revive(&link->board, &one->where);
        switchboard_send(&link->board, &one->where, NULL, one->bytes.data, one->bytes.size);
        buffer_free(&one->bytes);
    }
    buffer_free(told);
}

/* Returns when the next is due. */
static int64_t release_delayed(peer *one, int64_t now) {
    delayed_mail *first = BUFFER_ITEMS(delayed_mail, &one->delayed);
    while (one->delayed.size && first->due <= now) {
        one->delayed_size -= first->bytes.size;
        link_queue(&one->link, &first->bytes);
        buffer_free(&first->bytes);
        one->delayed.size -= sizeof *first;
        memmove(first, first + 1, one->delayed.size);
    }
    return one->delayed.size ? first->due : INT64_MAX;
}

static void lose(bridge *link, const peer *one, const char *what) {
    char cause[sizeof(endpoint) + 80];
    snprintf(cause, sizeof cause, "node %s %s",
             one->address.where.text[0] ? one->address.where.text : "of the coordinator", what);
    if (link->options.lost)
        link->options.lost(link->options.context, one->address.node);
    bridge_drop_peer(link, one->address.node, cause);
}

/* TCP mends a cut within as long again, so dialling anew helps only late. Earlier, it would throw away the
 * handshakes and frames of a peer that is merely overloaded, and add to its load. */
static void check_alive(bridge *link, peer *one, int64_t now) {
    /* A process that was itself frozen or starved has learnt nothing about its peers. */
    if (one->link.heard && now - link->last_turn > link->options.timeout / 2)
        one->link.heard = now;
    int64_t silence = one->link.heard ? now - one->link.heard : 0;
    if (one->link.out.failed)
        lose(link, one, "could not be sent to: out of memory");
    else if (silence > link->options.timeout)
        lose(link, one, "stopped answering");
    else if (silence > QUIET && silence > link->options.timeout / 2)
        switchboard_revive(&link->board, &one->address.where);
}

/* Returns when the peer next needs attention. */
static int64_t serve(bridge *link, peer *one, int64_t now) {
    int64_t released = release_delayed(one, now);
    check_alive(link, one, now);
    for (frame next; link_next(&one->link, now, &next);) {
        next.to = one->address.who;
        next.from = link->self;
        link->encoded.size = 0;
        link->encoded.failed = false;
        if (frame_encode(&next, &link->encoded))
            switchboard_send(&link->board, &one->address.where, &one->address.server, link->encoded.data,
                             link->encoded.size);
    }
    int64_t due = link_due(&one->link);
    return due < released ? due : released;
}

static delivery deliver(void *runtime, const envelope *letter) { return runtime_deliver(runtime, letter); }

static peer *find_party(bridge *link, party who) {
    peer *found = NULL;
    pthread_mutex_lock(&link->lock);
    for (size_t i = 0; !found && i < peer_count(&link->peers); i++)
        if (peer_at(&link->peers, i)->address.who == who && !peer_at(&link->peers, i)->dropped)
            found = peer_at(&link->peers, i);
    pthread_mutex_unlock(&link->lock);
    return found;
}

static void hear(void *context, const connection *line, const frame *one) {
    bridge *link = context;
    if (one && one->kind == FRAME_LINK) {
        peer *from = find_party(link, one->from);
        if (from && !link_take(&from->link, clock_now(), one, deliver, link->runtime))
            lose(link, from, "could not be heard: out of memory");
    } else if (link->options.heard) {
        link->options.heard(link->options.context, line, one);
    }
}

static void *carry(void *context) {
    bridge *link = context;
    for (;;) {
        int64_t now = clock_now(), deadline = INT64_MAX;
        buffer told;
        bool going = collect(link, now, &told);
        send_told(link, &told);
        for (size_t i = 0; i < peer_count(&link->known); i++) {
            int64_t due = serve(link, peer_at(&link->known, i), now);
            deadline = due < deadline ? due : deadline;
        }
        /* While links are open, heartbeats mark each connection that is still needed. */
        if (deadline != INT64_MAX)
            switchboard_hang_up(&link->board,
                                now - (link->options.timeout > QUIET ? link->options.timeout : QUIET));
        link->last_turn = now;
        if (!going)
            return NULL;
        if (switchboard_wait(&link->board, link->wake, deadline))
            eventfd_read(link->wake, &(eventfd_t){0});
    }
}

static void release(bridge *link) {
    switchboard_close(&link->board);
    for (size_t i = 0; i < peer_count(&link->peers); i++)
        free_peer(peer_at(&link->peers, i));
    for (size_t i = 0; i < BUFFER_COUNT(told_frame, &link->told); i++)
        buffer_free(&BUFFER_ITEMS(told_frame, &link->told)[i].bytes);
    buffer_free(&link->peers);
    buffer_free(&link->told);
    buffer_free(&link->known);
    buffer_free(&link->encoded);
    if (link->wake >= 0)
        close(link->wake);
    free(link);
}

bridge *bridge_new(hy_runtime *runtime, caller *who, bridge_options options, fault *error) {
    bridge *link = malloc(sizeof *link);
    if (!link) {
        caller_close(who);
        fault_out_of_memory(error);
        return NULL;
    }
    *link =
        (bridge){.runtime = runtime,
                 .options = options,
                 .self = who->self,
                 .wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
                 .lock = PTHREAD_MUTEX_INITIALIZER,
                 .board = {*who, {.socket = options.uplink ? options.uplink : -1}, hear, .context = link}};
    *who = (caller){0};
    if (link->wake < 0 || (errno = pthread_create(&link->thread, NULL, carry, link)) != 0) {
        fault_set(error, FAULT_RUN, "cannot start the network thread: %s", strerror(errno));
        release(link);
        return NULL;
    }
    runtime_set_gateway(runtime, post, link);
    return link;
}

void bridge_free(bridge *link) {
    if (!link)
        return;
    runtime_set_gateway(link->runtime, NULL, NULL);
    pthread_mutex_lock(&link->lock);
    link->stopping = true;
    unlock_and_wake(link);
    pthread_join(link->thread, NULL);
    release(link);
}
