/* Takes the feed of a run on nodes as mail from its observer, over the nodes' own keyed connections. */
#include "daemon/node/visit.h"
#include "daemon/watch/source.h"
#include "observer/observer.h"
#include "runtime/clock.h"

#include <stdlib.h>

typedef struct {
    feed_source source;
    run_visit visit;
    hy_address actor;
    bool monitoring;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    buffer lists; /* of buffers: the end of a run comes unasked, so two may wait */
    fault error;
} visitor;

static void hear(visitor *guest, const hy_mail *mail) {
    buffer list = {0};
    if (mail->kind == HY_MAIL_LOST)
        fault_set(&guest->error, FAULT_RUN, "the run is out of reach: %.*s", (int)mail->size,
                  (const char *)mail->data);
    else if (mail->kind == HY_MAIL_ENDED)
        fault_set(&guest->error, FAULT_RUN, "the run is over; hyla fetch gets its results");
    else if (!buffer_add(&list, mail->data, mail->size) || !BUFFER_PUSH(buffer, &guest->lists, list)) {
        buffer_free(&list);
        fault_out_of_memory(&guest->error);
    }
}

static void handle(hy_actor *self, void *state, const hy_mail *mail) {
    visitor *guest = state;
    if (mail->kind == MAIL_SUBSCRIBE || mail->kind == MAIL_CONTROL) {
        guest->monitoring = guest->monitoring || hy_actor_monitor(self, guest->visit.observer);
        hy_actor_send(self, guest->visit.observer, mail->kind, mail->data, mail->size);
    } else if (mail->kind == MAIL_FEED || mail->kind < 0) {
        pthread_mutex_lock(&guest->lock);
        hear(guest, mail);
        pthread_cond_signal(&guest->changed);
        pthread_mutex_unlock(&guest->lock);
    }
}

static void send_request(feed_source *source, run_control request) {
    visitor *guest = (visitor *)source;
    hy_runtime_post(guest->visit.runtime, guest->actor,
                    request.kind == CONTROL_LOOK ? MAIL_SUBSCRIBE : MAIL_CONTROL, &request, sizeof request);
}

static bool receive(feed_source *source, int64_t timeout, buffer *messages, fault *error) {
    visitor *guest = (visitor *)source;
    struct timespec until = clock_timespec(clock_after(timeout));
    buffer_free(messages);
    pthread_mutex_lock(&guest->lock);
    if (!guest->lists.size && !guest->error.kind)
        pthread_cond_clockwait(&guest->changed, &guest->lock, CLOCK_MONOTONIC, &until);
    if (guest->lists.size) {
        *messages = BUFFER_ITEMS(buffer, &guest->lists)[0];
        guest->lists.size -= sizeof *messages;
        memmove(guest->lists.data, guest->lists.data + sizeof *messages, guest->lists.size);
    } else {
        *error = guest->error;
    }
    pthread_mutex_unlock(&guest->lock);
    return !error->kind;
}

static void leave(feed_source *source) {
    visitor *guest = (visitor *)source;
    visit_close(&guest->visit);
    for (size_t at = 0; at < BUFFER_COUNT(buffer, &guest->lists); at++)
        buffer_free(&BUFFER_ITEMS(buffer, &guest->lists)[at]);
    buffer_free(&guest->lists);
    pthread_cond_destroy(&guest->changed);
    free(guest);
}

feed_source *visitor_open(const char *run, const char *nodes, fault *error) {
    static const hy_behaviour behaviour = {"visitor", handle, NULL};
    visitor *guest = malloc(sizeof *guest);
    if (guest)
        *guest = (visitor){.source = {send_request, receive, leave},
                           .lock = PTHREAD_MUTEX_INITIALIZER,
                           .changed = PTHREAD_COND_INITIALIZER};
    if (!guest || !visit_open(&guest->visit, run, nodes, error)) {
        fault_out_of_memory(error);
        free(guest);
        return NULL;
    }
    if (!(guest->actor = hy_runtime_spawn(guest->visit.runtime, &behaviour, guest))) {
        fault_out_of_memory(error);
        leave(&guest->source);
        return NULL;
    }
    send_request(&guest->source, (run_control){CONTROL_LOOK, 0});
    return &guest->source;
}
