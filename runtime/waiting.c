/* The calls with which a handler blocks. */
#include "runtime/runtime.h"

static void resume(worker *self, void *actor) {
    if (self)
        scheduler_wake(self->runtime, self, actor);
}

static void poke(worker *self, void *context) {
    hy_actor *actor = context;
    if (self && mailbox_poke(&actor->inbox))
        scheduler_wake(self->runtime, self, actor);
}

static void pause_if_asked(fiber *own, int64_t deadline) {
    own->deadline = deadline;
    if (own->overloaded && backpressure_applies(own))
        fiber_suspend(own, LEAVE_PAUSE);
    own->overloaded = 0;
}

void hy_actor_sleep(hy_actor *self, int64_t duration) {
    fiber *own = self->fiber;
    if (duration <= 0) {
        pause_if_asked(own, HY_FOREVER);
        fiber_suspend(own, LEAVE_YIELD);
        return;
    }
    own->deadline = clock_after(duration);
    own->alarm.action = (timer_action){resume, self};
    while (!fiber_suspend(own, LEAVE_SLEEP) && clock_now() < own->deadline)
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, (struct timespec[]){clock_timespec(own->deadline)},
                        NULL);
}

/* What a handler waits for: the answer to `call` or, if that is 0, mail of `kind`. */
typedef struct {
    int32_t kind;
    uint32_t call;
} wish;

static bool fulfils(const message *mail, wish wanted) {
    if (wanted.call)
        return mail->kind <= KIND_REPLY && mail->call == wanted.call;
    return mail->kind > KIND_MONITOR && (wanted.kind == HY_MAIL_ANY || wanted.kind == mail->kind);
}

/* Looks through the queue from `link` on, and takes out what is wanted. */
static message *pick(fiber *own, message **link, wish wanted) {
    for (message *mail; (mail = *link);) {
        bool current = is_receiver(own->identity, mail), found = current && fulfils(mail, wanted);
        if (!found && current && mail->kind > KIND_MONITOR) {
            link = &mail->next;
            continue;
        }
        *link = mail->next;
        if (!mail->next)
            own->queue_end = link;
        if (found)
            return mail;
        actor_absorb(own->worker, own->actor, mail);
    }
    own->queue_end = link;
    return NULL;
}

/* Needs the end of the queue to be known. */
static message *pick_from_new(fiber *own, wish wanted) {
    message **link = own->queue_end;
    if (mailbox_peek(&own->actor->inbox) == MAILBOX_AWAKE)
        return NULL;
    *link = mailbox_take(&own->actor->inbox);
    message *mail = pick(own, link, wanted);
    while (*own->queue_end)
        own->queue_end = &(*own->queue_end)->next;
    return mail;
}

static message *wait_for(fiber *own, wish wanted, int64_t deadline) {
    hy_runtime *runtime = own->worker->runtime;
    message *mail = NULL;
    bool timed = deadline != HY_FOREVER;
    if (timed) {
        own->alarm.action = (timer_action){poke, own->actor};
        scheduler_arm(runtime, &own->alarm, deadline);
    }
    while (!mail && (!timed || clock_now() < deadline) && fiber_suspend(own, LEAVE_RECEIVE))
        mail = pick_from_new(own, wanted);
    if (timed)
        timers_cancel(&runtime->timers, &own->alarm);
    return mail;
}

static const hy_mail *receive(fiber *own, wish wanted, int64_t timeout) {
    int64_t deadline = timeout > 0 ? clock_after(timeout) : 0;
    message_free(own->worker, own->received);
    own->received = NULL;
    own->waited = true;
    if (timeout > 0)
        pause_if_asked(own, deadline);
    /* An answer cannot be among mail that was taken before the call, however much there is. */
    message *mail = wanted.call && own->queue_end ? NULL : pick(own, &own->queue, wanted);
    if (!mail)
        mail = pick_from_new(own, wanted);
    if (!mail && timeout > 0)
        mail = wait_for(own, wanted, deadline);
    own->received = mail;
    if (!mail || mail->kind == KIND_NO_REPLY)
        return NULL;
    own->mail = message_open(mail);
    return &own->mail;
}

const hy_mail *hy_actor_receive(hy_actor *self, int32_t kind, int64_t timeout) {
    return receive(self->fiber, (wish){.kind = kind}, timeout);
}

/* Never 0, and different on each worker. */
static uint32_t next_call(worker *self) {
    uint32_t threads = (uint32_t)self->runtime->threads;
    self->calls = self->calls % (UINT32_MAX / threads - 1) + 1;
    return self->calls * threads + (uint32_t)self->index;
}

const hy_mail *hy_actor_call(hy_actor *self, hy_address to, int32_t kind, const void *data, size_t size,
                             int64_t timeout) {
    fiber *own = self->fiber;
    hy_runtime *runtime = own->worker->runtime;
    envelope letter = {to, hy_actor_address(self), kind, next_call(own->worker), data, size};
    bool answered = kind >= 0 && post(runtime, own->worker, &letter) != DELIVERY_FAILED &&
                    receive(own, (wish){.call = letter.call}, timeout);
    if (!runtime_is_local(runtime, to))
        remote_forget(&runtime->remote, letter.from, to, letter.call);
    if (!answered)
        return NULL;
    own->mail.kind = kind;
    own->mail.call = 0;
    return &own->mail;
}
