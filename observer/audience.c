/* Frames are made only when somebody is waiting for one, and one at a time. That is the cure for Thaler's
 * congested observer: what a watcher has no time for is never sent. */
#include "observer/state.h"

#include "runtime/clock.h"

/* After a frame the run is left alone for REST times as long as the frame took, within these bounds. */
enum { REST = 12, MOST_ORDERS = 1 << 16 };
#define SHORTEST_REST (25 * MILLISECOND)
#define LONGEST_REST SECOND

typedef struct {
    hy_address address;
    news_cursor told;
    bool waiting;
} visitor;

static visitor *find_visitor(const audience *watchers, hy_address address) {
    visitor *all = BUFFER_ITEMS(visitor, &watchers->visitors);
    for (size_t at = 0; at < BUFFER_COUNT(visitor, &watchers->visitors); at++)
        if (all[at].address == address)
            return &all[at];
    return NULL;
}

/* This actor is the stage's only writer, so it reads without the lock. */
static void serve_visitor(observer *one, hy_actor *self, visitor *guest) {
    if (!(guest->waiting || one->finished) || !news_waiting(&one->show, &guest->told))
        return;
    buffer out = {0};
    news_cursor told = guest->told;
    news_pack(&out, &one->show, &told);
    if (!out.failed && hy_actor_send(self, guest->address, MAIL_FEED, out.data, out.size))
        *guest = (visitor){guest->address, told, false};
    buffer_free(&out);
}

void audience_announce(observer *one, hy_actor *self) {
    audience *watchers = &one->watchers;
    stage_announce(&one->show);
    if (watchers->feed)
        watchers->feed->wake(watchers->feed);
    for (size_t at = 0; at < BUFFER_COUNT(visitor, &watchers->visitors); at++)
        serve_visitor(one, self, &BUFFER_ITEMS(visitor, &watchers->visitors)[at]);
}

bool audience_present(const observer *one) {
    return one->watchers.page || one->watchers.feed || one->watchers.visitors.size;
}

void audience_ask(observer *one, hy_actor *self) {
    audience *watchers = &one->watchers;
    if (watchers->asked || !one->lead || one->closing || !(one->framed || watchers->looking))
        return;
    int64_t rest = one->framed || one->show.paused ? 0 : watchers->next_frame - clock_now();
    if (rest > 0) {
        watchers->waiting =
            watchers->waiting || hy_actor_send_after(self, rest, one->address, MAIL_ASK, NULL, 0);
        return;
    }
    frame_wish wish = {.links = watchers->links};
    watchers->asked = hy_actor_send(self, one->lead, MAIL_WANT_FRAME, &wish, sizeof wish);
}

void audience_framed(observer *one, hy_actor *self) {
    audience *watchers = &one->watchers;
    int64_t now = clock_now(), rest = REST * (now - watchers->frame_began);
    watchers->next_frame = now + (rest < SHORTEST_REST  ? SHORTEST_REST
                                  : rest < LONGEST_REST ? rest
                                                        : LONGEST_REST);
    watchers->asked = watchers->looking = false;
    audience_ask(one, self);
}

static void take_control(observer *one, hy_actor *self, run_control request) {
    static const int32_t orders[] = {
        [CONTROL_PAUSE] = MAIL_PAUSE, [CONTROL_RESUME] = MAIL_RESUME, [CONTROL_STEP] = MAIL_STEP};
    if (request.kind == CONTROL_LOOK) {
        one->watchers.looking = true;
        audience_ask(one, self);
    } else if (request.kind >= CONTROL_PAUSE && request.kind <= CONTROL_STEP) {
        BUFFER_PUSH(int32_t, &one->watchers.orders, orders[request.kind]);
    } else if (request.kind == CONTROL_PACE && request.value >= 0) {
        hy_actor_send(self, one->lead, MAIL_PACE, &request.value, sizeof request.value);
        stage_lock(&one->show);
        one->show.pace = request.value;
        audience_announce(one, self);
    }
}

static void subscribe(observer *one, hy_actor *self, hy_address from) {
    audience *watchers = &one->watchers;
    if (!find_visitor(watchers, from) && BUFFER_PUSH(visitor, &watchers->visitors, {.address = from}))
        hy_actor_monitor(self, from);
    visitor *guest = find_visitor(watchers, from);
    if (!guest)
        return;
    guest->waiting = true;
    serve_visitor(one, self, guest);
    take_control(one, self, (run_control){CONTROL_LOOK, 0});
}

static void forget_visitor(audience *watchers, hy_address address) {
    visitor *guest = find_visitor(watchers, address);
    if (!guest)
        return;
    watchers->visitors.size -= sizeof *guest;
    memmove(guest, watchers->visitors.data + watchers->visitors.size, sizeof *guest);
}

/* A lead that has not started would forget them. */
static void pass_orders(observer *one, hy_actor *self) {
    audience *watchers = &one->watchers;
    size_t count = BUFFER_COUNT(int32_t, &watchers->orders);
    for (size_t at = 0; watchers->heard && at < count; at++)
        hy_actor_send(self, one->lead, BUFFER_ITEMS(int32_t, &watchers->orders)[at], NULL, 0);
    if (watchers->heard || count > MOST_ORDERS)
        watchers->orders.size = 0;
}

void audience_take(observer *one, hy_actor *self, const hy_mail *mail) {
    one->watchers.heard |= mail->kind >= MAIL_ROW && mail->kind <= MAIL_FRAME_END;
    if (mail->kind == MAIL_ASK) {
        one->watchers.waiting = false;
        audience_ask(one, self);
    } else if (mail->kind == HY_MAIL_ENDED || mail->kind == HY_MAIL_LOST) {
        forget_visitor(&one->watchers, mail->from);
    } else if (one->watchable && mail->kind == MAIL_SUBSCRIBE && mail->from) {
        subscribe(one, self, mail->from);
    } else if (one->watchable && mail->kind == MAIL_CONTROL && mail->size == sizeof(run_control)) {
        take_control(one, self, *(const run_control *)mail->data);
    }
    pass_orders(one, self);
}
