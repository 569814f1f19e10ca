/* The process that does one node's part of one attempt. It ends when its daemon kills it, or when it loses
 * its daemon or its coordinator; it has nothing to save. */
#include "coordinator/checkpoints/checkpoint.h"
#include "coordinator/conductor.h"
#include "daemon/commands/terminal.h"
#include "daemon/node/job.h"
#include "daemon/node/service/child.h"
#include "daemon/node/service/porter.h"
#include "daemon/run/folder.h"
#include "daemon/run/results.h"
#include "runtime/remote.h"

#include <sys/socket.h>
#include <unistd.h>

typedef struct {
    node_options options;
    uint64_t id;
    launch_request launch;
    hy_runtime *runtime;
    bridge *bridge;
    checkpoint *points[POINTS_KEPT];
    prepared_run *run;
} worker;

static bool next_from_supervisor(void *context, hy_actor *self, buffer *bytes, fault *error) {
    const worker *own = context;
    const hy_mail *answer = hy_actor_call(self, own->launch.supervisor, MAIL_NEXT_PIECE, NULL, 0, INT64_MAX);
    if (!answer)
        _exit(EXIT_ORPHANED);
    bytes->size = 0;
    if (!answer->size)
        return true;
    return piece_check(own->run->rules, answer->data, answer->size, error) &&
           (buffer_add(bytes, answer->data, answer->size) || fault_out_of_memory(error));
}

static bool open_source(worker *own, const worker_setup *setup, piece_source *source, fault *error) {
    if (setup->source == SOURCE_SUPERVISOR)
        *source = (piece_source){next_from_supervisor, own};
    for (int i = 0; setup->source == SOURCE_POINT && i < POINTS_KEPT; i++) {
        const recovery_point *point = &own->launch.points[i];
        if (own->points[i] && point->attempt == setup->point.attempt && point->step == setup->point.step) {
            memcpy(own->points[i]->gives, setup->shares, sizeof setup->shares);
            return checkpoint_source(own->points[i], own->run->rules, source, error);
        }
    }
    return true;
}

static bool add_peers(worker *own, const peer_address *peers, int count, fault *error) {
    for (int i = 0; i < count; i++) {
        peer_address peer = peers[i];
        endpoint given = peer.where;
        TERMINATE(given.text);
        TERMINATE(peer.server.text);
        if (peer.node != own->launch.node &&
            !(endpoint_parse(given.text, false, &peer.where, error) && bridge_add_peer(own->bridge, &peer)))
            return fault_out_of_memory(error);
    }
    return true;
}

static bool spawn_actors(worker *own, const worker_setup *setup, worker_actors *actors) {
    const char *state = own->options.state.text;
    const schema *rules = own->run->rules;
    piece_source source = {0};
    run_settings settings = setup->settings;
    if (settings.threads > hy_runtime_threads(own->runtime))
        settings.threads = hy_runtime_threads(own->runtime);
    if (!folder_make(path_of_points(state, own->id).text, 0700, &actors->error) ||
        !open_source(own, setup, &source, &actors->error))
        return false;
    actors->keeper =
        keeper_spawn(own->runtime, path_of_attempt(state, own->id, own->launch.attempt).text, rules, NULL, 0);
    actors->porter = porter_spawn(own->runtime, (porter_round){own->launch.supervisor, actors->keeper, state,
                                                               own->id, own->launch.attempt});
    if (setup->conducts)
        actors->conductor = conductor_spawn(own->runtime, rules, &settings, source);
    return (actors->keeper && actors->porter && (actors->conductor || !setup->conducts)) ||
           fault_out_of_memory(&actors->error);
}

static bool set_up(worker *own, const hy_mail *mail, worker_actors *actors) {
    const worker_setup *setup = mail->data;
    if (mail->size < sizeof *setup || setup->peers < 1 ||
        (size_t)setup->peers > (mail->size - sizeof *setup) / sizeof(peer_address))
        return fault_set(&actors->error, FAULT_RUN, "the run's description is damaged");
    const peer_address *peers = (const void *)(setup + 1);
    const char *job = (const void *)(peers + setup->peers), *models = own->options.models.text;
    model_policy policy = {*models ? models : NULL, own->options.accept_models, own->options.state.text};
    own->run =
        job_prepare(job, mail->size - (size_t)(job - (const char *)mail->data), &policy, &actors->error);
    return own->run && add_peers(own, peers, setup->peers, &actors->error) &&
           spawn_actors(own, setup, actors);
}

static void report_presence(hy_actor *self, worker *own) {
    worker_holdings holdings = {0};
    for (int i = 0; i < POINTS_KEPT; i++) {
        const recovery_point *point = &own->launch.points[i];
        file_path folder = path_of_attempt(own->options.state.text, own->id, point->attempt);
        if (point->attempt && (own->points[i] = checkpoint_open_step(folder.text, point->step, &(fault){0})))
            memcpy(holdings.shares[i], own->points[i]->holds, sizeof holdings.shares[i]);
    }
    hy_actor_send(self, own->launch.supervisor, MAIL_PRESENT, &holdings, sizeof holdings);
    hy_actor_monitor(self, own->launch.supervisor);
}

static void steward(hy_actor *self, void *state, const hy_mail *mail) {
    worker *own = state;
    if (mail->kind == MAIL_PRESENT) {
        report_presence(self, own);
    } else if (mail->kind == MAIL_SETUP && !own->run) {
        worker_actors actors = {0};
        set_up(own, mail, &actors);
        hy_actor_send(self, own->launch.supervisor, MAIL_READY, &actors, sizeof actors);
    }
}

static void hear(void *context, const connection *line, const frame *one) {
    (void)context;
    if (!line && !one)
        _exit(EXIT_ORPHANED);
}

/* Not left to an actor, since a model that never returns may hold every worker thread. */
static void lose(void *context, uint16_t node) {
    (void)context;
    if (node == 0)
        _exit(EXIT_ORPHANED);
}

static bool open_bridge(worker *own, fault *error) {
    const launch_request *launch = &own->launch;
    caller who;
    if (!caller_open(&who, launch->worker, &launch->ticket, NULL, error))
        return false;
    bridge_options options = {CHILD_UPLINK, launch->timeout, launch->delay, hear, lose, own};
    own->bridge = bridge_new(own->runtime, &who, options, error);
    return own->bridge &&
           (bridge_add_peer(own->bridge, &(peer_address){.who = own->id}) || fault_out_of_memory(error));
}

/* The daemon writes the request first, before any frame. */
static bool read_launch(launch_request *launch, fault *error) {
    uint32_t size;
    return (recv(CHILD_UPLINK, &size, sizeof size, MSG_WAITALL) == sizeof size && size == sizeof *launch &&
            recv(CHILD_UPLINK, launch, size, MSG_WAITALL) == size) ||
           fault_set(error, FAULT_RUN, "the daemon did not say what to run");
}

static int work(const arguments *given, fault *error) {
    static const hy_behaviour behaviour = {"the run's steward", steward, NULL};
    worker own = {0};
    if (!child_settle(given, &own.options, &own.id, error) || !read_launch(&own.launch, error))
        return error->kind;
    int threads = own.launch.threads, most = (int)own.options.threads;
    if (!(own.runtime = hy_runtime_new(most && (!threads || threads > most) ? most : threads)))
        return !fault_set(error, FAULT_RUN, "the system will not start the threads; ask for fewer");
    hy_runtime_on_stuck(own.runtime, STUCK_AFTER, terminal_notices().take, terminal_notices().context);
    runtime_set_node(own.runtime, own.launch.node);
    if (!open_bridge(&own, error))
        return error->kind;
    hy_address address = hy_runtime_spawn(own.runtime, &behaviour, &own);
    if (!address || !hy_runtime_post(own.runtime, address, MAIL_PRESENT, NULL, 0))
        _exit(EXIT_ORPHANED);
    for (;;)
        pause();
}

const command node_worker_command = {"node-worker", "RUN", 1, 1, .flags = node_flags, .run = work};
