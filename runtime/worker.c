/* A worker thread: its fibers, and the turns that it gives to actors. */
#include <signal.h>
#include <stdlib.h>

#include "runtime/runtime.h"

enum { MOST_SPARE_FIBERS = 64, SIGNAL_STACK_SIZE = 128 << 10 };

/* Tells the watchdog which handler is running. */
static void show_progress(const fiber *own) {
    worker *self = own->worker;
    uint64_t progress = atomic_load_explicit(&self->progress, memory_order_relaxed);
    atomic_store_explicit(&self->progress, progress + 1, memory_order_relaxed);
    atomic_store_explicit(&self->identity, own->identity, memory_order_relaxed);
    atomic_store_explicit(&self->behaviour, own->behaviour, memory_order_release);
}

/* A slot can pass to a new actor within a turn, so a mismatch is checked against the slot itself. */
static bool is_for_handler(fiber *own, const message *mail) {
    if (mail->kind <= KIND_MONITOR)
        return false;
    if (is_receiver(own->identity, mail))
        return true;
    uint64_t identity = slot_identity(own->actor);
    if (!is_receiver(identity, mail))
        return false;
    own->identity = identity;
    own->behaviour = own->actor->behaviour;
    own->state = own->actor->state;
    return true;
}

static void handle(fiber *own, hy_actor *actor, message *mail) {
    hy_mail opened = message_open(mail);
    own->handled = mail;
    show_progress(own);
    own->behaviour->handle(actor, own->state, &opened);
    worker *self = own->worker;
    atomic_store_explicit(&self->behaviour, NULL, memory_order_relaxed);
    message_free(self, mail);
    if (own->received)
        message_free(self, own->received);
    own->handled = own->received = NULL;
    if (own->exiting) {
        own->exiting = false;
        own->overloaded = own->identity = 0;
        actor_end(self, actor);
    }
}

static void begin_turn(fiber *own, hy_actor *actor) {
    actor->fiber = own;
    own->actor = actor;
    own->queue_end = NULL;
    own->overloaded = own->identity = 0;
    own->mailed_itself = own->waited = false;
    own->behind = mailbox_overloaded(&actor->inbox);
    own->queue = actor->queue;
    actor->queue = NULL;
    /* The end of a longer queue is not known, so that is finished first. */
    message **end = own->queue ? &own->queue->next : &own->queue;
    if (!*end && mailbox_peek(&actor->inbox) != MAILBOX_AWAKE)
        *end = mailbox_take(&actor->inbox);
}

/* Handles the mail that had arrived when the turn began. True if the actor is ready for another turn. */
static bool take_turn(fiber *own, hy_actor *actor) {
    bool pause = false;
    begin_turn(own, actor);
    while (own->queue && !pause && !runtime_stopping(own->worker->runtime)) {
        message *mail = own->queue;
        own->queue = mail->next;
        if (own->queue_end == &mail->next)
            own->queue_end = NULL;
        if (is_for_handler(own, mail))
            handle(own, actor, mail);
        else
            actor_absorb(own->worker, actor, mail);
        pause = own->overloaded && backpressure_applies(own);
        /* A handler that looks for mail lengthens the queue, so the turn might never end. */
        if (own->mailed_itself && own->waited)
            break;
    }
    actor->queue = own->queue;
    actor->fiber = NULL;
    if (pause)
        backpressure_pause(own->worker, own, HY_FOREVER);
    return !pause && (actor->queue || !mailbox_rest(&actor->inbox));
}

static void run_fiber(void *argument) {
    fiber *own = argument;
    for (;;) {
        hy_actor *actor = own->actor;
        while (actor && !actor->fiber) {
            bool unfinished = take_turn(own, actor);
            actor = scheduler_next(own->worker, unfinished ? actor : NULL, own->mailed_itself);
        }
        own->actor = actor;
        own->reason = actor ? LEAVE_SPARE : LEAVE_STOP;
        stack_leave(&own->stack);
    }
}

void fiber_free(fiber *own) {
    message_free(NULL, own->handled);
    message_free(NULL, own->received);
    stack_free(&own->stack);
    free(own);
}

static void keep_spare(worker *self, fiber *spare) {
    if (self->spare_count == MOST_SPARE_FIBERS) {
        fiber_free(spare);
        return;
    }
    spare->next = self->spare_fibers;
    self->spare_fibers = spare;
    self->spare_count++;
}

static bool add_spare(worker *self) {
    fiber *fresh = calloc(1, sizeof *fresh);
    if (!fresh || !stack_init(&fresh->stack, run_fiber, fresh)) {
        free(fresh);
        return false;
    }
    keep_spare(self, fresh);
    return true;
}

static fiber *take_spare(worker *self) {
    fiber *spare = self->spare_fibers;
    self->spare_fibers = spare->next;
    self->spare_count--;
    return spare;
}

bool fiber_suspend(fiber *own, leave_reason reason) {
    if (!own->worker->spare_fibers && !add_spare(own->worker))
        return false;
    own->reason = reason;
    atomic_store_explicit(&own->worker->behaviour, NULL, memory_order_relaxed);
    stack_leave(&own->stack);
    show_progress(own);
    return true;
}

/* Does what could not be done while the fiber's stack was in use, since another worker may resume it at once.
 * Returns the actor to run next. */
static hy_actor *settle(worker *self, fiber *left) {
    hy_actor *actor = left->actor;
    switch (left->reason) {
    case LEAVE_STOP:
    case LEAVE_SPARE:
        keep_spare(self, left);
        return actor;
    case LEAVE_RECEIVE:
        return scheduler_next(self, mailbox_rest(&actor->inbox) ? NULL : actor, false);
    case LEAVE_YIELD:
        return scheduler_next(self, actor, true);
    case LEAVE_SLEEP:
        if (left->deadline != HY_FOREVER)
            scheduler_arm(self->runtime, &left->alarm, left->deadline);
        break;
    case LEAVE_PAUSE:
        backpressure_pause(self, left, left->deadline);
        break;
    }
    return scheduler_next(self, NULL, false);
}

static void *run_worker(void *argument) {
    worker *self = argument;
    /* A handler for SIGSEGV needs a stack of its own to report that a fiber's has overflowed. */
    char signal_stack[SIGNAL_STACK_SIZE];
    stack_t earlier;
    bool changed = !sigaltstack(&(stack_t){.ss_sp = signal_stack, .ss_size = sizeof signal_stack}, &earlier);
    for (hy_actor *actor = scheduler_next(self, NULL, false); actor;) {
        fiber *own = actor->fiber ? actor->fiber : take_spare(self);
        own->actor = actor;
        own->worker = self;
        stack_enter(&own->stack);
        actor = settle(self, own);
    }
    if (changed)
        sigaltstack(&earlier, NULL);
    return NULL;
}

bool worker_start(worker *self) {
    return add_spare(self) && !pthread_create(&self->thread, NULL, run_worker, self);
}

void worker_free(worker *self) {
    while (self->spare_fibers)
        fiber_free(take_spare(self));
}
