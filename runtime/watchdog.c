/* A thread that names actors which stay too long in one handler. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "runtime/runtime.h"

typedef struct {
    uint64_t progress;
    int64_t since;
    bool warned;
} sighting;

typedef struct watchdog {
    hy_runtime *runtime;
    int64_t limit;
    void (*warn)(void *context, const char *text);
    void *context;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t signal;
    bool stopping;
    sighting sightings[]; /* one for each worker */
} watchdog;

static void check(watchdog *dog, worker *watched, sighting *last) {
    const hy_behaviour *behaviour = atomic_load_explicit(&watched->behaviour, memory_order_acquire);
    uint64_t identity = atomic_load_explicit(&watched->identity, memory_order_relaxed);
    uint64_t progress = atomic_load_explicit(&watched->progress, memory_order_relaxed);
    int64_t now = clock_now();
    if (!behaviour || progress != last->progress) {
        *last = (sighting){.progress = progress, .since = now};
    } else if (!last->warned && now - last->since > dog->limit) {
        char text[256];
        snprintf(text, sizeof text, "actor %.100s (%#" PRIx64 ") has been in one handler for %.3g s",
                 behaviour->name ? behaviour->name : "without a name",
                 dog->runtime->node | address_local(identity), (double)(now - last->since) / SECOND);
        dog->warn(dog->context, text);
        last->warned = true;
    }
}

static void *watch(void *argument) {
    watchdog *dog = argument;
    int64_t period = dog->limit > 4 * MILLISECOND ? dog->limit / 4 : MILLISECOND;
    pthread_mutex_lock(&dog->lock);
    while (!dog->stopping) {
        for (int i = 0; i < dog->runtime->threads; i++)
            check(dog, &dog->runtime->workers[i], &dog->sightings[i]);
        struct timespec next = clock_timespec(clock_after(period));
        pthread_cond_clockwait(&dog->signal, &dog->lock, CLOCK_MONOTONIC, &next);
    }
    pthread_mutex_unlock(&dog->lock);
    return NULL;
}

void watchdog_stop(hy_runtime *runtime) {
    watchdog *dog = runtime->watchdog;
    if (!dog)
        return;
    pthread_mutex_lock(&dog->lock);
    dog->stopping = true;
    pthread_cond_signal(&dog->signal);
    pthread_mutex_unlock(&dog->lock);
    pthread_join(dog->thread, NULL);
    pthread_cond_destroy(&dog->signal);
    pthread_mutex_destroy(&dog->lock);
    free(dog);
    runtime->watchdog = NULL;
}

void hy_runtime_on_stuck(hy_runtime *runtime, int64_t limit, void (*warn)(void *context, const char *text),
                         void *context) {
    watchdog_stop(runtime);
    watchdog *dog = warn ? calloc(1, sizeof *dog + (size_t)runtime->threads * sizeof(sighting)) : NULL;
    if (!dog)
        return;
    *dog = (watchdog){.runtime = runtime,
                      .limit = limit,
                      .warn = warn,
                      .context = context,
                      .lock = PTHREAD_MUTEX_INITIALIZER,
                      .signal = PTHREAD_COND_INITIALIZER};
    if (pthread_create(&dog->thread, NULL, watch, dog) == 0) {
        runtime->watchdog = dog;
        return;
    }
    free(dog);
    warn(context, "there is no thread to spare for finding stuck actors");
}
