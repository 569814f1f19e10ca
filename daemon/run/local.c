#include "daemon/run/local.h"

#include "coordinator/conductor.h"
#include "observer/observer.h"
#include "runtime/clock.h"

#include <semaphore.h>
#include <stdlib.h>

#define OUTCOME_SIZE (sizeof(outcome) + sizeof(node_figures))

/* The state of the actor that owns the run. If there are callbacks it stands in for the observer, and passes
 * its mail on. */
struct local_run {
    local_wiring wiring;
    hy_address lead;
    outcome *end;
    sem_t released;
    bool over;
    bool final_frame; /* is coming in */
    bool ended;
};

static bool stands_in(const local_wiring *wiring) { return wiring->row || wiring->final; }

static void leave(hy_actor *self, local_run *running) {
    hy_actor_exit(self);
    sem_post(&running->released);
}

static void start(hy_actor *self, local_run *running) {
    const local_wiring *wiring = &running->wiring;
    hy_address own = hy_actor_address(self);
    run_start order = {.nodes = 1,
                       .owner = own,
                       .observer = stands_in(wiring) ? own : wiring->observer,
                       .keepers = {wiring->keeper},
                       .paused = wiring->paused,
                       .members = {running->lead}};
    if (!hy_actor_monitor(self, running->lead) ||
        !hy_actor_send(self, running->lead, MAIL_START, &order, sizeof order))
        leave(self, running);
}

static void pass_on(hy_actor *self, hy_address observer, const hy_mail *mail) {
    const hy_mail *reply = NULL;
    if (observer && mail->call)
        reply = hy_actor_call(self, observer, mail->kind, mail->data, mail->size, HY_FOREVER);
    else if (observer)
        hy_actor_send(self, observer, mail->kind, mail->data, mail->size);
    if (mail->call)
        hy_actor_reply(self, mail, reply ? reply->data : NULL, reply ? reply->size : 0);
}

static void handle(hy_actor *self, void *state, const hy_mail *mail) {
    local_run *running = state;
    const local_wiring *wiring = &running->wiring;
    switch (mail->kind) {
    case MAIL_START:
        start(self, running);
        return;
    case HY_MAIL_ENDED:
        leave(self, running);
        return;
    case MAIL_ROW:
        if (wiring->row)
            wiring->row(wiring->context, mail->data);
        break;
    case MAIL_FRAME_START:
        running->final_frame = ((const frame_mark *)mail->data)->purpose == FRAME_FINAL;
        break;
    case MAIL_PIECE:
        if (running->final_frame && wiring->final && !wiring->final(wiring->context, mail->data)) {
            hy_actor_reply(self, mail, &(fault){FAULT_RUN, "the last state could not be kept"},
                           sizeof(fault));
            return;
        }
        break;
    case MAIL_END:
        /* A stand-in hears of the end twice. */
        if (running->ended)
            return;
        running->ended = true;
        memcpy(running->end, mail->data, mail->size < OUTCOME_SIZE ? mail->size : OUTCOME_SIZE);
        break;
    }
    if (stands_in(wiring))
        pass_on(self, wiring->observer, mail);
}

static const hy_behaviour owner = {"the run's owner", handle, NULL};

static hy_address spawn_conductor(hy_runtime *runtime, prepared_run *run, const local_wiring *wiring) {
    run_settings settings = run->settings;
    settings.no_final_frame = !wiring->final && (!wiring->observer || settings.no_final_frame);
    if (!wiring->observer)
        settings.frame_every = 0;
    hy_address lead = conductor_spawn(runtime, run->rules, &settings,
                                      wiring->resume.next ? wiring->resume : prepared_source(run));
    if (lead && wiring->follower)
        observer_follow(wiring->follower, lead);
    return lead;
}

/* Should memory run out, no mail ever comes, so neither actor touches its state. */
static bool spawn_owner(hy_runtime *runtime, local_run *running) {
    hy_address address = hy_runtime_spawn(runtime, &owner, running);
    return address && hy_runtime_post(runtime, address, MAIL_START, NULL, 0);
}

local_run *local_start(hy_runtime *runtime, prepared_run *run, local_wiring wiring, fault *error) {
    local_run *running = malloc(sizeof *running);
    outcome *end = calloc(1, OUTCOME_SIZE);
    if (running && end) {
        /* This stands if the conductor never reports. */
        end->ending = ENDED_FAILED;
        fault_out_of_memory(&end->error);
        *running = (local_run){.wiring = wiring, .end = end, .lead = spawn_conductor(runtime, run, &wiring)};
        sem_init(&running->released, 0, 0);
        if (running->lead && spawn_owner(runtime, running))
            return running;
    }
    free(running);
    free(end);
    fault_out_of_memory(error);
    return NULL;
}

hy_address local_lead(const local_run *running) { return running->lead; }

bool local_wait(local_run *running, int64_t timeout) {
    int64_t deadline = clock_after(timeout);
    struct timespec until = {deadline / SECOND, deadline % SECOND};
    running->over = running->over || sem_clockwait(&running->released, CLOCK_MONOTONIC, &until) == 0;
    return running->over;
}

outcome *local_finish(local_run *running) {
    while (!running->over)
        running->over = sem_wait(&running->released) == 0;
    outcome *end = running->end;
    sem_destroy(&running->released);
    free(running);
    return end;
}
