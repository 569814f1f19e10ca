#include "daemon/node/supervisor/supervisor.h"

#include "daemon/node/fingerprint.h"
#include "daemon/node/job.h"
#include "runtime/clock.h"

#include <stdlib.h>

enum { MAIL_BEGIN = MAIL_HEARD + 1 };

static void handle(hy_actor *self, void *state, const hy_mail *mail) {
    cluster *run = state;
    if (mail->kind != MAIL_BEGIN)
        return;
    run->self = self;
    supervise(run);
    hy_actor_exit(self);
    sem_post(&run->ended);
}

static void hear(void *context, const connection *line, const frame *one) {
    cluster *run = context;
    heard_frame heard = {0};
    fault refusal = {0};
    if (line) {
        heard.where = line->where;
        heard.server = line->server;
    }
    if (one) {
        heard.frame = *one;
    } else if (line) {
        connection_explain(line, &refusal);
        heard.turned_away = true;
        heard.frame = (frame){.body = refusal.text, .size = sizeof refusal.text};
    }
    buffer mail = {0};
    if (buffer_add(&mail, &heard, sizeof heard) && buffer_add(&mail, heard.frame.body, heard.frame.size))
        hy_runtime_post(run->runtime, run->address, MAIL_HEARD, mail.data, mail.size);
    buffer_free(&mail);
}

static bool open_bridge(cluster *run, fault *error) {
    const scenario_values *values = &run->run->chosen->values;
    keyring keys;
    caller who;
    if (!keyring_open(&keys, error) || !caller_open(&who, run->wiring.id, &keys.own, &keys, error))
        return false;
    bridge_options options = {run->wiring.uplink, (int64_t)(values->plan.node_timeout * SECOND),
                              (int64_t)(values->plan.link_delay * SECOND), hear, .context = run};
    run->bridge = bridge_new(run->runtime, &who, options, error);
    return run->bridge != NULL;
}

/* Two workers, so that a keeper that waits for the disk holds up no order. */
hy_runtime *cluster_runtime(fault *error) {
    hy_runtime *runtime = hy_runtime_new(2);
    if (!runtime)
        fault_set(error, FAULT_RUN, "the system will not start a thread");
    return runtime;
}

uint64_t cluster_new_id(void) { return party_new() >> (64 - RUN_ID_BITS) | 1; }

static bool begin(cluster *run, fault *error) {
    static const hy_behaviour supervisor = {"the run's supervisor", handle, NULL};
    const buffer *job = run->wiring.job;
    if (run->count < 1 || run->count > MAX_NODES)
        return fault_set(error, FAULT_INPUT, "a run takes from 1 to %d nodes, not %d", MAX_NODES, run->count);
    for (int i = 0; i < run->count; i++)
        run->members[i].peer.where = run->wiring.nodes[i];
    if (job ? !buffer_add(&run->job, job->data, job->size) : !job_encode(run->run, &run->job, error))
        return fault_out_of_memory(error);
    if (!(run->address = hy_runtime_spawn(run->runtime, &supervisor, run)))
        return fault_out_of_memory(error);
    return open_bridge(run, error) &&
           (hy_runtime_post(run->runtime, run->address, MAIL_BEGIN, NULL, 0) || fault_out_of_memory(error));
}

static void release(cluster *run) {
    bridge_free(run->bridge);
    sem_destroy(&run->ended);
    buffer_free(&run->job);
    free(run);
}

cluster *cluster_start(hy_runtime *runtime, prepared_run *run, cluster_wiring wiring, fault *error) {
    cluster *running = calloc(1, sizeof *running);
    if (!running) {
        fault_out_of_memory(error);
        return NULL;
    }
    running->runtime = runtime;
    running->run = run;
    running->wiring = wiring;
    running->wiring.id = wiring.id ? wiring.id : cluster_new_id();
    running->build = fingerprint_build();
    running->count = wiring.node_count;
    running->paused = wiring.paused;
    sem_init(&running->ended, 0, 0);
    if (begin(running, error))
        return running;
    release(running);
    return NULL;
}

uint64_t cluster_id(const cluster *running) { return running->wiring.id; }

hy_address cluster_lead(const cluster *running) { return running->address; }

bool cluster_wait(cluster *running, int64_t timeout) {
    struct timespec until = clock_timespec(clock_after(timeout));
    running->over = running->over || sem_clockwait(&running->ended, CLOCK_MONOTONIC, &until) == 0;
    return running->over;
}

outcome *cluster_outcome(cluster *running) {
    while (!running->over)
        running->over = sem_wait(&running->ended) == 0;
    return running->end;
}

bool cluster_refused(cluster *running) { return cluster_outcome(running) && running->failed_by_refusal; }

outcome *cluster_finish(cluster *running) {
    outcome *end = cluster_outcome(running);
    release(running);
    return end;
}
