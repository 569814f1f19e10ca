/* What a worker without work does: it steals, then sleeps. When all sleep, the runtime is quiet. */
#include "runtime/runtime.h"

/* Waking a sleeper takes tens of microseconds, so a worker searches for longer while another may make work.
 */
#define LONG_SEARCH (200 * MICROSECOND)
#define SHORT_SEARCH (5 * MICROSECOND)
/* A worker's newest actor is left to it for this long, in case its turn is about to end. */
#define GRACE MICROSECOND
#define NAP (50 * MICROSECOND)

void idle_init(idle_workers *idle) {
    *idle = (idle_workers){.watched = HY_FOREVER,
                           .lock = PTHREAD_MUTEX_INITIALIZER,
                           .wake = PTHREAD_COND_INITIALIZER,
                           .quiet = PTHREAD_COND_INITIALIZER};
}

void idle_free(idle_workers *idle) {
    pthread_mutex_destroy(&idle->lock);
    pthread_cond_destroy(&idle->wake);
    pthread_cond_destroy(&idle->quiet);
}

static void count_as_searching(idle_workers *idle) {
    idle->searching++;
    idle->sleeping--;
}

void idle_wake_one(hy_runtime *runtime) {
    idle_workers *idle = &runtime->idle;
    pthread_mutex_lock(&idle->lock);
    bool needed = idle->sleeping && !idle->searching;
    if (needed) {
        count_as_searching(idle);
        idle->wake_ups++;
    }
    pthread_mutex_unlock(&idle->lock);
    if (needed)
        pthread_cond_signal(&idle->wake);
}

void idle_wake_all(hy_runtime *runtime) {
    pthread_mutex_lock(&runtime->idle.lock);
    pthread_cond_broadcast(&runtime->idle.wake);
    pthread_mutex_unlock(&runtime->idle.lock);
}

static bool work_waits(hy_runtime *runtime) {
    for (int i = 0; i < runtime->threads; i++)
        if (runtime->workers[i].newest || !run_queue_empty(&runtime->workers[i].queue))
            return true;
    return !run_queue_empty(&runtime->outside);
}

/* False if time ran out. */
static bool wait_until(pthread_cond_t *signal, pthread_mutex_t *lock, int64_t deadline) {
    if (deadline == HY_FOREVER)
        return !pthread_cond_wait(signal, lock);
    struct timespec end = clock_timespec(deadline);
    return !pthread_cond_clockwait(signal, lock, CLOCK_MONOTONIC, &end);
}

/* One sleeper wakes for the earliest timer; the others wait to be woken. */
static void await_wake_up(hy_runtime *runtime) {
    idle_workers *idle = &runtime->idle;
    int64_t deadline = runtime->timers.earliest;
    if (deadline < idle->watched)
        idle->watched = deadline;
    else
        deadline = HY_FOREVER;
    if (idle->sleeping == runtime->threads)
        pthread_cond_broadcast(&idle->quiet);
    while (!idle->wake_ups && !runtime_stopping(runtime) && wait_until(&idle->wake, &idle->lock, deadline))
        continue;
    if (idle->watched == deadline)
        idle->watched = HY_FOREVER;
}

static void sleep_until_needed(hy_runtime *runtime) {
    idle_workers *idle = &runtime->idle;
    pthread_mutex_lock(&idle->lock);
    idle->sleeping++;
    idle->searching--;
    if (!work_waits(runtime))
        await_wake_up(runtime);
    if (idle->wake_ups)
        idle->wake_ups--;
    else
        count_as_searching(idle);
    pthread_mutex_unlock(&idle->lock);
}

/* Sets `hectic` if the victim got to its newest actor first. */
static hy_actor *steal_from(worker *self, worker *victim, bool *hectic) {
    uint32_t length = run_queue_length(&victim->queue);
    if (length > 1)
        scheduler_steal(self, &victim->queue, (length + 1) / 2);
    if (length)
        return run_queue_take(length > 1 ? &self->queue : &victim->queue);
    if (!atomic_load_explicit(&victim->newest, memory_order_relaxed))
        return NULL;
    if (victim != self) {
        uint32_t turns = atomic_load_explicit(&victim->turns, memory_order_relaxed);
        spin_for(GRACE);
        if (turns != atomic_load_explicit(&victim->turns, memory_order_relaxed)) {
            *hectic = true;
            return NULL;
        }
    }
    return atomic_exchange(&victim->newest, NULL);
}

static hy_actor *look_around(worker *self, bool *hectic) {
    hy_runtime *runtime = self->runtime;
    hy_actor *actor = run_queue_take(&self->queue);
    if (!actor)
        actor = run_queue_take(&runtime->outside);
    for (int i = 0; !actor && i < runtime->threads; i++)
        actor = steal_from(self, &runtime->workers[(self->index + i) % runtime->threads], hectic);
    return actor;
}

static int64_t patience(hy_runtime *runtime) {
    int idle = atomic_load_explicit(&runtime->idle.searching, memory_order_relaxed) +
               atomic_load_explicit(&runtime->idle.sleeping, memory_order_relaxed);
    return idle < runtime->threads && !runtime->crowded ? LONG_SEARCH : SHORT_SEARCH;
}

static hy_actor *search(worker *self, bool briefly, bool *hectic) {
    hy_runtime *runtime = self->runtime;
    for (int64_t start = clock_now(), now = start; !runtime_stopping(runtime); now = clock_now()) {
        scheduler_fire_timers(self, now);
        hy_actor *actor = look_around(self, hectic);
        if (actor || now - start > (briefly ? SHORT_SEARCH : patience(runtime)))
            return actor;
        /* Every look takes a cache line from each worker that is running. */
        spin_for(*hectic ? 2 * GRACE : GRACE / 4);
    }
    return NULL;
}

hy_actor *idle_find_work(worker *self) {
    hy_runtime *runtime = self->runtime;
    hy_actor *actor = NULL;
    runtime->idle.searching++;
    for (bool napped = false; !runtime_stopping(runtime);) {
        bool hectic = false;
        if ((actor = search(self, napped, &hectic)))
            break;
        /* A chain of short turns would wake a sleeper at once, so nap and still count as searching. */
        if ((napped = hectic))
            nanosleep(&(struct timespec){.tv_nsec = NAP}, NULL);
        else
            sleep_until_needed(runtime);
    }
    /* Those who made work or armed a timer meanwhile counted on this worker. */
    if (--runtime->idle.searching == 0 && runtime->idle.sleeping &&
        (runtime->timers.earliest < runtime->idle.watched || work_waits(runtime)))
        idle_wake_one(runtime);
    return actor;
}

static bool quiet(hy_runtime *runtime) {
    return runtime->idle.sleeping == runtime->threads && runtime->timers.earliest == HY_FOREVER &&
           run_queue_empty(&runtime->outside);
}

bool hy_runtime_wait(hy_runtime *runtime, int64_t timeout) {
    int64_t deadline = clock_after(timeout);
    pthread_mutex_lock(&runtime->idle.lock);
    while (!quiet(runtime) && wait_until(&runtime->idle.quiet, &runtime->idle.lock, deadline))
        continue;
    bool done = quiet(runtime);
    pthread_mutex_unlock(&runtime->idle.lock);
    return done;
}
