#include "daemon/run/local.h"

#include "coordinator/conductor.h"
#include "observer/observer.h"
#include "runtime/clock.h"

#include <semaphore.h>
#include <stdlib.h>

#define OUTCOME_SIZE (sizeof(outcome) + sizeof(node_figures))

/* The state of the actor that owns the run. It stands in for the observer if there are callbacks. */
struct local_run {
    local_wiring wiring;
    hy_address lead;
    outcome *end;
    sem_t released;
    bool over;
};

static void leave(hy_actor *self, local_run *running) {
    hy_actor_exit(self);
    sem_post(&running->released);
}

static void start(hy_actor *self, local_run *running) {
    const local_wiring *wiring = &running->wiring;
    hy_address own = hy_actor_address(self);
    run_start order = {.nodes = 1,
                       .owner = own,
                       .observer = wiring->row || wiring->final ? own : wiring->observer,
                       .keepers = {wiring->keeper},
                       .paused = wiring->paused,
                       .members = {running->lead}};
    if (!hy_actor_monitor(self, running->lead) ||
        !hy_actor_send(self, running->lead, MAIL_START, &order, sizeof order))
        leave(self, running);
}

static void take_piece(hy_actor *self, const local_wiring *wiring, const hy_mail *mail) {
    fault refusal = {0};
    if (wiring->final && !wiring->final(wiring->context, mail->data))
        fault_set(&refusal, FAULT_RUN, "the last state could not be kept");
    hy_actor_reply(self, mail, &refusal, refusal.kind ? sizeof refusal : 0);
}

static void handle(hy_actor *self, void *state, const hy_mail *mail) {
    local_run *running = state;
    switch (mail->kind) {
    case MAIL_START:
        start(self, running);
        break;
    case MAIL_ROW:
        if (running->wiring.row)
            running->wiring.row(running->wiring.context, mail->data);
        break;
    case MAIL_PIECE:
        take_piece(self, &running->wiring, mail);
        break;
    case MAIL_FRAME_END:
    case MAIL_CHECKPOINT_WHOLE:
        hy_actor_reply(self, mail, NULL, 0);
        break;
    case MAIL_END:
        memcpy(running->end, mail->data, mail->size < OUTCOME_SIZE ? mail->size : OUTCOME_SIZE);
        break;
    case HY_MAIL_ENDED:
        leave(self, running);
        break;
    }
}

static const hy_behaviour owner = {"the run's owner", handle, NULL};

static hy_address spawn_conductor(hy_runtime *runtime, prepared_run *run, const local_wiring *wiring) {
    run_settings settings = run->settings;
    if (!wiring->observer) {
        settings.no_final_frame = !wiring->final;
        settings.frame_every = 0;
    }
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
