/* The process that coordinates a detached run and writes its folder. At SIGTERM it leaves a checkpoint there,
 * from which it goes on when its daemon next starts it. */
#include "daemon/commands/terminal.h"
#include "daemon/node/cluster.h"
#include "daemon/node/dossier.h"
#include "daemon/node/service/child.h"
#include "daemon/node/service/ending.h"
#include "daemon/run/folder.h"
#include "daemon/run/results.h"
#include "runtime/clock.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct {
    node_options options;
    uint64_t id;
    dossier dossier;
    buffer nodes; /* endpoint: as they were when the run was last coordinated */
    prepared_run *run;
    file_path results;
} charge;

static file_path own_file(const charge *own, const char *name) {
    return path_of_run(own->options.state.text, own->id, name);
}

static bool exists(file_path path) { return access(path.text, F_OK) == 0; }

static piece_source input(void *context) { return dossier_source(&((charge *)context)->dossier); }

static void remember(void *context, const endpoint *nodes, int count, bool paused) {
    const charge *own = context;
    fault error = {0};
    if (paused)
        file_replace(own_file(own, "paused").text, "", 0, &error);
    else
        unlink(own_file(own, "paused").text);
    if (!nodes_file_write(own_file(own, "nodes").text, nodes, count, &error))
        notice(terminal_notices(), "warning: %s", error.text);
}

static bool prepare(charge *own, fault *error) {
    const char *models = own->options.models.text;
    model_policy policy = {*models ? models : NULL, own->options.accept_models, own->options.state.text};
    own->results = own_file(own, "results");
    if (!dossier_open(&own->dossier, own_file(own, "job").text, error) ||
        !(own->run = job_prepare(own->dossier.job.data, own->dossier.job.size, &policy, error)))
        return fault_locate(error, "the coordinating node refused the run");
    /* The daemon leaves this wait to its child, since every run's mail passes through its one thread. */
    if (fsync(fileno(own->dossier.file)) != 0)
        return fault_set(error, FAULT_RUN, "the coordinating node cannot store the run: %s", strerror(errno));
    return folder_make(own->results.text, 0700, error) &&
           (nodes_file_read(own_file(own, "nodes").text, &own->nodes) ||
            dossier_unpack(&own->dossier, own->results.text, error));
}

static cluster_wiring wire(charge *own, observer *watching) {
    bool restarted = own->nodes.size > 0;
    const buffer *nodes = restarted ? &own->nodes : &own->dossier.nodes;
    return (cluster_wiring){.nodes = BUFFER_ITEMS(endpoint, nodes),
                            .node_count = (int)BUFFER_COUNT(endpoint, nodes),
                            .observer = watching,
                            .folder = own->results.text,
                            .resumed = restarted,
                            .paused = restarted ? exists(own_file(own, "paused")) : own->dossier.paused,
                            .remarks = terminal_notices(),
                            .changed = remember,
                            .context = own,
                            .id = own->id,
                            .uplink = CHILD_UPLINK,
                            .detached = true,
                            .restarted = restarted,
                            .job = &own->dossier.job,
                            .input = input};
}

static void see_through(charge *own, hy_runtime *runtime, observer *watching, fault *error) {
    cluster *running = cluster_start(runtime, own->run, wire(own, watching), error);
    if (!running)
        return;
    for (bool suspending = false; !cluster_wait(running, 100 * MILLISECOND);)
        if (interrupted() && !suspending)
            suspending = hy_runtime_post(runtime, cluster_lead(running), MAIL_SUSPEND, NULL, 0);
    outcome *end = cluster_outcome(running);
    if (!end) {
        fault_out_of_memory(error);
        return;
    }
    if (end->ending == ENDED_LOST && interrupted())
        end->ending = ENDED_SUSPENDED;
    results_complete(watching, end);
    if (end->ending >= ENDED_FAILED)
        notice(terminal_notices(), "%s", end->error.text);
    if (end->ending != ENDED_SUSPENDED)
        ending_write(own->options.state.text, own->id, own->run, end, error);
    observer_free(watching, NULL);
    free(cluster_finish(running));
}

static void coordinate_prepared(charge *own, fault *error) {
    observer_options outputs = results_wanted(own->run);
    outputs.folder = own->results.text;
    outputs.resume = exists(path_join(own->results.text, "metrics.csv"));
    outputs.attachable = true;
    results_arrange(own->run, &outputs);
    hy_runtime *runtime = cluster_runtime(error);
    observer *watching = runtime ? observer_open(runtime, own->run->rules, &outputs, error) : NULL;
    if (watching)
        see_through(own, runtime, watching, error);
    if (runtime)
        hy_runtime_free(runtime);
}

static int coordinate(const arguments *given, fault *error) {
    charge own = {0};
    interrupts_catch();
    if (!child_settle(given, &own.options, &own.id, error))
        return error->kind;
    if (prepare(&own, error))
        coordinate_prepared(&own, error);
    if (error->kind)
        ending_write(own.options.state.text, own.id, own.run,
                     &(outcome){.ending = ENDED_FAILED, .error = *error}, &(fault){0});
    prepared_free(own.run);
    dossier_close(&own.dossier);
    buffer_free(&own.nodes);
    return error->kind;
}

const command node_coordinator_command = {"node-coordinator", "RUN", 1, 1, .flags = node_flags,
                                          .run = coordinate};
