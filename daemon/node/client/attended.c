/* hyla run with nodes, coordinated by the command itself. */
#include "daemon/commands/terminal.h"
#include "daemon/node/client/address_book.h"
#include "daemon/node/client/detach.h"
#include "daemon/node/cluster.h"
#include "daemon/node/pool.h"
#include "daemon/node/protocol.h"

#include <stdlib.h>

static void note_nodes(void *id, const endpoint *nodes, int count, bool paused) {
    (void)paused;
    address_book_note(*(const uint64_t *)id, nodes, count);
}

static bool wait_for_cluster(void *running, int64_t timeout) { return cluster_wait(running, timeout); }

static void coordinate(const run_request *request, const node_pool *pool, hy_runtime *runtime,
                       observer *watching, fault *error) {
    uint64_t id = cluster_new_id();
    cluster_wiring wiring = {.nodes = BUFFER_ITEMS(endpoint, &pool->endpoints),
                             .node_count = (int)BUFFER_COUNT(endpoint, &pool->endpoints),
                             .observer = watching,
                             .folder = request->outputs.folder,
                             .resumed = request->resumed_step >= 0,
                             .paused = request->paused,
                             .remarks = terminal_notices(),
                             .id = id};
    if (!pool->processes.size) {
        wiring.changed = note_nodes;
        wiring.context = &id;
    }
    cluster *running = cluster_start(runtime, request->run, wiring, error);
    if (!running)
        return;
    notice(terminal_notices(), "run " RUN_ID " on %s%s", id, wiring.nodes->text,
           wiring.node_count > 1 ? " and others" : "");
    run_announce(watching);
    run_attend(request, (run_underway){runtime, cluster_lead(running), watching, wait_for_cluster, running});
    outcome *end = cluster_finish(running);
    address_book_forget(id);
    if (end) {
        results_complete(watching, end);
        run_conclude(request, end, error);
        if (!error->kind)
            run_linger(watching);
    } else {
        fault_out_of_memory(error);
    }
    free(end);
}

int run_on_nodes(const run_request *request, fault *error) {
    if (flag_value(request->given, "detach"))
        return run_detached(request, error);
    const prepared_run *run = request->run;
    node_pool pool;
    if (!pool_open_for_run(&pool, run, error))
        return error->kind;
    interrupts_catch();
    bool fits = !pool.scratch || memory_suffices(run->rules, &run->settings, 1, error);
    hy_runtime *runtime = fits ? cluster_runtime(error) : NULL;
    observer *watching = runtime ? observer_open(runtime, run->rules, &request->outputs, error) : NULL;
    if (watching)
        coordinate(request, &pool, runtime, watching, error);
    observer_free(watching, NULL);
    if (runtime)
        hy_runtime_free(runtime);
    pool_close(&pool);
    return error->kind;
}
