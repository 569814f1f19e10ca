/* Slowing those who send to an overloaded mailbox. A pause always ends, so no cycle of actors can deadlock.
 */
#include <stdlib.h>

#include "runtime/runtime.h"

#define FIRST_WAIT (100 * MICROSECOND)
#define LONGEST_PAUSE (50 * MILLISECOND)
/* Nothing says when the way to another node has cleared, except the next send. */
#define REMOTE_PAUSE MILLISECOND

typedef struct {
    timer alarm;
    hy_actor *actor;
    hy_address receiver;
    int64_t wait, end;
} pause_state;

static bool still_overloaded(hy_runtime *runtime, hy_address address) {
    if (!runtime_is_local(runtime, address))
        return true;
    hy_actor *receiver = runtime_find(runtime, address);
    return receiver && mailbox_overloaded(&receiver->inbox);
}

/* An actor that is itself behind goes on: pausing it would only move the backlog, or slow a whole cycle. */
bool backpressure_applies(const fiber *own) {
    hy_runtime *runtime = own->worker->runtime;
    if (!runtime_is_local(runtime, own->overloaded))
        return true;
    return !own->behind && !mailbox_overloaded(&own->actor->inbox) &&
           still_overloaded(runtime, own->overloaded);
}

static void wait_longer(hy_runtime *runtime, pause_state *pause, int64_t now) {
    int64_t when = now + pause->wait;
    pause->wait *= 2;
    scheduler_arm(runtime, &pause->alarm, when < pause->end ? when : pause->end);
}

static void review(worker *self, void *context) {
    pause_state *pause = context;
    int64_t now = clock_now();
    if (self && now < pause->end && still_overloaded(self->runtime, pause->receiver)) {
        wait_longer(self->runtime, pause, now);
        return;
    }
    if (self)
        scheduler_append(self, pause->actor);
    free(pause);
}

void backpressure_pause(worker *self, fiber *own, int64_t deadline) {
    pause_state *pause = malloc(sizeof *pause);
    if (!pause) {
        scheduler_append(self, own->actor);
        return;
    }
    int64_t now = clock_now();
    int64_t end = now + (runtime_is_local(self->runtime, own->overloaded) ? LONGEST_PAUSE : REMOTE_PAUSE);
    *pause = (pause_state){.alarm.action = {review, pause},
                           .actor = own->actor,
                           .receiver = own->overloaded,
                           .wait = FIRST_WAIT,
                           .end = end < deadline ? end : deadline};
    wait_longer(self->runtime, pause, now);
}
