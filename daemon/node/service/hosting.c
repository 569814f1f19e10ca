#include "daemon/node/service/daemon.h"

#include "daemon/node/fingerprint.h"
#include "daemon/run/folder.h"
#include "runtime/clock.h"

#include <signal.h>
#include <stdlib.h>

static size_t run_count(const node_daemon *node) { return BUFFER_COUNT(hosted_run, &node->runs); }
static hosted_run *run_at(const node_daemon *node, size_t i) {
    return BUFFER_ITEMS(hosted_run, &node->runs) + i;
}

static hosted_run *find_run(const node_daemon *node, uint64_t id) {
    for (size_t i = 0; i < run_count(node); i++)
        if (run_at(node, i)->id == id)
            return run_at(node, i);
    return NULL;
}

static bool has_worker(const node_daemon *node, uint64_t id) {
    for (size_t i = 0; i < child_count(node); i++)
        if (child_at(node, i)->run == id && !child_coordinates(child_at(node, i)))
            return true;
    return false;
}

static void dismiss_worker(node_daemon *node, party who) {
    child *one = daemon_find_child(node, who);
    if (one) {
        one->dismissed = true;
        kill(-one->process, SIGKILL);
    }
}

/* A worker that is still dying might write; its points then go when it has. */
static void forget_run(node_daemon *node, hosted_run *run) {
    dismiss_worker(node, run->worker);
    if (!has_worker(node, run->id))
        folder_remove(path_of_points(node->options.state.text, run->id).text);
    *run = *run_at(node, run_count(node) - 1);
    node->runs.size -= sizeof *run;
}

bool hosting_admits(const node_daemon *node, uint64_t run, fault *error) {
    if (find_run(node, run) || daemon_find_child(node, run))
        return true;
    if (node->stopping_since)
        return fault_set(error, FAULT_RUN, "it is stopping");
    int64_t busy = 0;
    for (size_t i = 0; i < child_count(node); i++) {
        const child *one = child_at(node, i);
        busy += child_coordinates(one) || (!one->dismissed && !daemon_find_child(node, one->run));
    }
    return busy < node->options.runs ||
           fault_set(error, FAULT_RUN,
                     "it is at its limit of %" PRId64 " run%s at once; wait, or raise its --runs",
                     node->options.runs, node->options.runs == 1 ? "" : "s");
}

static bool accepts(const node_daemon *node, uint64_t run, const launch_request *launch, fault *error) {
    if (launch->memory > (double)node->options.memory)
        return fault_set(error, FAULT_RUN,
                         "its share needs about %.0f MB, over its memory limit of %" PRId64
                         " MB; raise its --memory, or add nodes",
                         launch->memory / (1 << 20), node->options.memory >> 20);
    return fingerprint_agrees(&node->build, &launch->build, error) && hosting_admits(node, run, error);
}

static bool start_worker(node_daemon *node, uint64_t id, const launch_request *launch, fault *error) {
    hosted_run *run = find_run(node, id);
    if (run)
        dismiss_worker(node, run->worker);
    else if (!(run = buffer_extend(&node->runs, sizeof *run)))
        return fault_out_of_memory(error);
    *run = (hosted_run){id, launch->attempt, .idle_since = clock_now()};
    child *one = daemon_start_child(node, id, launch->worker, error);
    if (!one)
        return false;
    *run = (hosted_run){id, launch->attempt, launch->worker, 0};
    one->ticket = launch->ticket.public;
    doorkeeper_invite(node->port.door, &one->ticket);
    channel_send(&one->pipe, launch, sizeof *launch);
    notice(node->log, "run " RUN_ID ": %s, in process %d", id, launch->model, (int)one->process);
    return true;
}

static bool read_launch(const frame *request, launch_request *launch) {
    if (!frame_body(request, launch, sizeof *launch))
        return false;
    TERMINATE(launch->model);
    TERMINATE(launch->ticket.public.text);
    TERMINATE(launch->ticket.secret.text);
    return launch->worker != PARTY_DAEMON && launch->worker != request->from && launch->node &&
           launch->timeout > 0;
}

bool hosting_launch(node_daemon *node, const frame *request, fault *error) {
    launch_request launch;
    if (!read_launch(request, &launch))
        return false;
    const hosted_run *run = find_run(node, request->from);
    if (run && launch.attempt < run->attempt)
        return fault_set(error, FAULT_RUN, "it has been given a later attempt of the run");
    if (run && launch.attempt == run->attempt && run->worker && launch.worker != run->worker)
        return fault_set(error, FAULT_RUN, "it is in the run already, under another address");
    if ((!run || launch.worker != run->worker) && !(accepts(node, request->from, &launch, error) &&
                                                    start_worker(node, request->from, &launch, error))) {
        notice(node->log, "run " RUN_ID " refused: %s", request->from, error->text);
        return false;
    }
    daemon_answer(node, request, NULL, 0);
    return true;
}

bool hosting_dismiss(node_daemon *node, const frame *request, fault *error) {
    uint64_t attempt;
    (void)error;
    if (!frame_body(request, &attempt, sizeof attempt))
        return false;
    hosted_run *run = find_run(node, request->from);
    if (run && run->attempt <= attempt) {
        notice(node->log, "run " RUN_ID ": done here", run->id);
        forget_run(node, run);
    }
    return true;
}

bool hosting_list(node_daemon *node, const frame *request, fault *error) {
    buffer ids = {0};
    folder_list_ids(path_join(node->options.state.text, "runs").text, &ids);
    for (size_t i = 0; i < run_count(node); i++)
        BUFFER_PUSH(uint64_t, &ids, run_at(node, i)->id);
    bool listed = !ids.failed || fault_out_of_memory(error);
    if (listed)
        daemon_answer(node, request, ids.data, ids.size < FRAME_BODY_MOST ? ids.size : FRAME_BODY_MOST);
    buffer_free(&ids);
    return listed;
}

void hosting_adopt_points(node_daemon *node) {
    buffer ids = {0};
    folder_list_ids(path_join(node->options.state.text, "points").text, &ids);
    for (size_t i = 0; i < BUFFER_COUNT(uint64_t, &ids); i++)
        BUFFER_PUSH(hosted_run, &node->runs, {BUFFER_ITEMS(uint64_t, &ids)[i], .idle_since = clock_now()});
    buffer_free(&ids);
}

void hosting_worker_ended(node_daemon *node, const child *one, int status) {
    doorkeeper_dismiss(node->port.door, &one->ticket);
    hosted_run *run = find_run(node, one->run);
    if (!run && !has_worker(node, one->run))
        folder_remove(path_of_points(node->options.state.text, one->run).text);
    if (run && run->worker == one->who)
        run->idle_since = clock_now();
    if (one->dismissed)
        return;
    exit_notice obituary = child_obituary(one, status);
    notice(node->log, "run " RUN_ID ": %s", one->run, obituary.cause);
    daemon_send(node, (frame){NOTICE_EXITED, one->run, .body = &obituary, sizeof obituary});
}

static void limit_memory(node_daemon *node) {
    int64_t total = 0, most = 0;
    child *largest = NULL;
    for (size_t i = 0; i < child_count(node); i++) {
        child *one = child_at(node, i);
        int64_t used = one->dismissed || one->over_limit ? 0 : child_memory(one);
        total += used;
        if (used > most) {
            most = used;
            largest = one;
        }
    }
    if (largest && total > node->options.memory) {
        largest->over_limit = true;
        kill(-largest->process, SIGKILL);
    }
}

void hosting_tend(node_daemon *node) {
    limit_memory(node);
    for (size_t i = run_count(node); i-- > 0;) {
        hosted_run *run = run_at(node, i);
        if ((run->idle_since && clock_now() - run->idle_since > ABANDONED_SECONDS * SECOND) ||
            (node->stopping_since &&
             !daemon_send(node, (frame){NOTICE_LEAVING, run->id, .echo = run->worker})))
            forget_run(node, run);
    }
}
