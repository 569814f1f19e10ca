/* Starting and stopping a runtime. */
#include "runtime/runtime.h"

#include <stdlib.h>
#include <unistd.h>

_Static_assert(sizeof(hy_actor) == CACHE_LINE, "an actor's slot is one cache line");

/* The cores that this process may use, which under taskset or Slurm are not all of the machine's. */
static int count_cores(void) {
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return CPU_COUNT(&allowed);
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (int)online : 1;
}

static void init(hy_runtime *runtime, worker *workers, int threads, int cores) {
    *runtime = (hy_runtime){.workers = workers,
                            .threads = threads,
                            .crowded = threads > cores,
                            .outside_lock = PTHREAD_MUTEX_INITIALIZER};
    pool_init(&runtime->slots, sizeof(hy_actor), 1U << SLOT_BITS);
    post_init(runtime);
    timers_init(&runtime->timers);
    idle_init(&runtime->idle);
    remote_init(&runtime->remote);
    for (int i = 0; i < threads; i++)
        workers[i] = (worker){.runtime = runtime, .index = i, .stride = 1, .neighbour = (i + 1) % threads};
}

hy_runtime *hy_runtime_new(int threads) {
    int cores = count_cores();
    if (threads <= 0)
        threads = cores;
    hy_runtime *runtime = aligned_alloc(CACHE_LINE, sizeof *runtime);
    worker *workers = aligned_alloc(CACHE_LINE, (size_t)threads * sizeof *workers);
    if (!runtime || !workers) {
        free(runtime);
        free(workers);
        return NULL;
    }
    init(runtime, workers, threads, cores);
    while (runtime->started < threads && worker_start(&workers[runtime->started]))
        runtime->started++;
    if (runtime->started == threads)
        return runtime;
    hy_runtime_free(runtime);
    return NULL;
}

int hy_runtime_threads(const hy_runtime *runtime) { return runtime->threads; }

static void stop_workers(hy_runtime *runtime) {
    atomic_store(&runtime->stopping, true);
    idle_wake_all(runtime);
    for (int i = 0; i < runtime->started; i++)
        pthread_join(runtime->workers[i].thread, NULL);
    watchdog_stop(runtime);
}

static void release_actor(hy_actor *slot) {
    uint64_t identity = slot_identity(slot);
    atomic_store_explicit(&slot->identity, address_local(identity), memory_order_relaxed);
    if (identity & SLOT_ALIVE && slot->behaviour->release)
        slot->behaviour->release(slot->state);
}

static void free_messages(message *mail) {
    for (message *next; mail; mail = next) {
        next = mail->next;
        message_free(NULL, mail);
    }
}

/* A release function may read its suspended handler's variables, so the stack goes after it. */
static void free_slot(hy_actor *slot) {
    release_actor(slot);
    free_messages(mailbox_newest(atomic_load(&slot->inbox)));
    free_messages(slot->fiber ? slot->fiber->queue : slot->queue);
    free_messages(slot->monitors);
    if (slot->fiber)
        fiber_free(slot->fiber);
}

void hy_runtime_free(hy_runtime *runtime) {
    if (!runtime)
        return;
    stop_workers(runtime);
    for (timer_action action; timers_take(&runtime->timers, HY_FOREVER, &action);)
        action.fire(NULL, action.context);
    hy_actor *slot;
    for (uint32_t number = 0; (slot = pool_block(&runtime->slots, number)); number++)
        free_slot(slot);
    for (int i = 0; i < runtime->threads; i++)
        worker_free(&runtime->workers[i]);
    for (int i = 0; i < MESSAGE_CLASSES; i++)
        pool_free(&runtime->messages[i]);
    pool_free(&runtime->slots);
    remote_free(&runtime->remote);
    idle_free(&runtime->idle);
    pthread_mutex_destroy(&runtime->timers.lock);
    pthread_mutex_destroy(&runtime->outside_lock);
    free(runtime->workers);
    free(runtime);
}
