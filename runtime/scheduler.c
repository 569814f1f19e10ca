/* Which actor a busy worker runs next. */
#include "runtime/runtime.h"

/* Chores are due about this often. They are counted in turns, since a turn can cost less than a look at the
 * clock. */
#define CHORE_PERIOD (20 * MICROSECOND)
enum { LONGEST_STRIDE = 32, LARGEST_THEFT = 1024 };

void scheduler_append(worker *self, hy_actor *actor) {
    run_queue_add(&self->queue, actor, actor, 1);
    idle_notify(self->runtime);
}

/* A lone worker has no thief to race with, and no sleeper to tell. */
static hy_actor *swap_newest(worker *owner, hy_actor *actor) {
    if (owner->runtime->threads > 1)
        return atomic_exchange(&owner->newest, actor);
    hy_actor *earlier = atomic_load_explicit(&owner->newest, memory_order_relaxed);
    atomic_store_explicit(&owner->newest, actor, memory_order_relaxed);
    return earlier;
}

void scheduler_wake(hy_runtime *runtime, worker *self, hy_actor *actor) {
    hy_actor *queued = self ? swap_newest(self, actor) : actor;
    if (queued)
        run_queue_add(self ? &self->queue : &runtime->outside, queued, queued, 1);
    idle_notify(runtime);
}

void scheduler_arm(hy_runtime *runtime, timer *alarm, int64_t when) {
    timers_arm(&runtime->timers, alarm, when);
    if (when < atomic_load(&runtime->idle.watched))
        idle_notify(runtime);
}

void scheduler_fire_timers(worker *self, int64_t now) {
    hy_runtime *runtime = self->runtime;
    /* One worker at a time, so that timed mail keeps its order. */
    if (now < atomic_load_explicit(&runtime->timers.earliest, memory_order_relaxed) ||
        atomic_exchange_explicit(&runtime->firing, true, memory_order_acquire))
        return;
    for (timer_action action; timers_take(&runtime->timers, now, &action);)
        action.fire(self, action.context);
    atomic_store_explicit(&runtime->firing, false, memory_order_release);
}

void scheduler_steal(worker *self, run_queue *from, uint32_t count) {
    run_queue_move(from, &self->queue, count < LARGEST_THEFT ? count : LARGEST_THEFT);
    /* While they were in neither queue, a worker may have looked and gone to sleep. */
    idle_notify(self->runtime);
}

static hy_actor *take_newest(worker *owner) {
    return atomic_load_explicit(&owner->newest, memory_order_relaxed) ? swap_newest(owner, NULL) : NULL;
}

/* Evens out the queues of workers that never run dry, and rescues actors that wait behind a long handler. */
static void share_with_neighbour(worker *self) {
    hy_runtime *runtime = self->runtime;
    worker *other = &runtime->workers[self->neighbour];
    uint32_t mine = run_queue_length(&self->queue), theirs = run_queue_length(&other->queue);
    if (theirs > mine + mine / 8 + 1) {
        scheduler_steal(self, &other->queue, (theirs - mine) / 2);
    } else if (atomic_load_explicit(&other->turns, memory_order_relaxed) == self->neighbour_turns) {
        hy_actor *waiting = take_newest(other);
        if (waiting)
            scheduler_wake(runtime, self, waiting);
        else if (theirs)
            scheduler_steal(self, &other->queue, 1);
    }
    do
        self->neighbour = (self->neighbour + 1) % runtime->threads;
    while (self->neighbour == self->index);
    self->neighbour_turns =
        atomic_load_explicit(&runtime->workers[self->neighbour].turns, memory_order_relaxed);
}

static void do_chores(worker *self) {
    int64_t now = clock_now(), elapsed = now - self->chores_time;
    if (elapsed > 2 * CHORE_PERIOD)
        self->stride = 1;
    else if (elapsed < CHORE_PERIOD && self->stride < LONGEST_STRIDE)
        self->stride *= 2;
    self->until_chores = self->stride;
    scheduler_fire_timers(self, now);
    if (self->runtime->threads > 1 && now / CHORE_PERIOD != self->chores_time / CHORE_PERIOD)
        share_with_neighbour(self);
    self->chores_time = now;
}

/* The newest actor goes first, but two that keep waking each other must not starve the queue. */
static hy_actor *take_own(worker *self) {
    hy_actor *actor = self->streak++ < self->stride ? take_newest(self) : NULL;
    if (actor)
        return actor;
    self->streak = 0;
    actor = run_queue_take(&self->queue);
    return actor ? actor : take_newest(self);
}

/* Returns the actor if nothing else wants the worker. */
static hy_actor *requeue(worker *self, hy_actor *actor, bool last) {
    bool has_newest = atomic_load_explicit(&self->newest, memory_order_relaxed);
    if (!has_newest && !run_queue_length(&self->queue))
        return actor;
    /* The others might only add to the backlog. */
    if (!last && mailbox_overloaded(&actor->inbox) && self->streak++ < LONGEST_STRIDE)
        return actor;
    if (last || (has_newest && !mailbox_overloaded(&actor->inbox)))
        scheduler_append(self, actor);
    else
        scheduler_wake(self->runtime, self, actor);
    return NULL;
}

hy_actor *scheduler_next(worker *self, hy_actor *unfinished, bool last) {
    hy_runtime *runtime = self->runtime;
    if (runtime_stopping(runtime))
        return NULL;
    if (--self->until_chores <= 0)
        do_chores(self);
    if (run_queue_length(&runtime->outside))
        scheduler_steal(self, &runtime->outside, LARGEST_THEFT);
    uint32_t turns = atomic_load_explicit(&self->turns, memory_order_relaxed);
    atomic_store_explicit(&self->turns, turns + 1, memory_order_relaxed);
    hy_actor *actor = unfinished ? requeue(self, unfinished, last) : NULL;
    if (actor || (actor = take_own(self)))
        return actor;
    return idle_find_work(self);
}
