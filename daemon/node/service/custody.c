#include "daemon/node/service/daemon.h"

#include "daemon/node/service/ending.h"
#include "daemon/run/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_RESTARTS = 3 };

static bool has_file(const node_daemon *node, uint64_t run, const char *name) {
    return access(path_of_run(node->options.state.text, run, name).text, F_OK) == 0;
}

static bool read_id(const frame *request, uint64_t *run) {
    if (request->size < sizeof *run)
        return false;
    memcpy(run, request->body, sizeof *run);
    return *run && *run >> RUN_ID_BITS == 0;
}

bool custody_upload(node_daemon *node, const frame *request, fault *error) {
    uint64_t run;
    const char *state = node->options.state.text;
    if (!read_id(request, &run) || request->offset > INT64_MAX / 2)
        return false;
    if (has_file(node, run, "job"))
        return fault_set(error, FAULT_RUN, "it has that run already");
    if (!hosting_admits(node, run, error) || !folder_make(path_of_run(state, run, "").text, 0700, error))
        return false;
    size_t size = request->size - sizeof run;
    int file = open(path_of_run(state, run, "upload").text, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    errno = file < 0 ? errno : ENOSPC;
    if (file >= 0 &&
        pwrite(file, (const char *)request->body + sizeof run, size, (off_t)request->offset) == (ssize_t)size)
        daemon_answer(node, request, NULL, 0);
    else
        fault_set(error, FAULT_RUN, "it cannot store the run: %s", strerror(errno));
    if (file >= 0)
        close(file);
    if (error->kind)
        folder_remove(path_of_run(state, run, "").text);
    return !error->kind;
}

static bool coordinate(node_daemon *node, uint64_t run, fault *error) {
    const child *one = daemon_start_child(node, run, run, error);
    if (one)
        daemon_log(node, "run " RUN_ID ": coordinated here, in process %d", run, (int)one->process);
    return one != NULL;
}

bool custody_start(node_daemon *node, const frame *request, fault *error) {
    uint64_t run;
    const char *state = node->options.state.text;
    if (!read_id(request, &run))
        return false;
    if (!has_file(node, run, "job")) {
        if (rename(path_of_run(state, run, "upload").text, path_of_run(state, run, "job").text) != 0)
            return fault_set(error, FAULT_RUN, "it cannot store the run: %s", strerror(errno));
        if (!hosting_admits(node, run, error) || !coordinate(node, run, error)) {
            folder_remove(path_of_run(state, run, "").text);
            return false;
        }
    }
    daemon_answer(node, request, NULL, 0);
    return true;
}

bool custody_remove(node_daemon *node, const frame *request, fault *error) {
    uint64_t run;
    if (!read_id(request, &run))
        return false;
    if (has_file(node, run, "job") && !has_file(node, run, END_FILE))
        return fault_set(error, FAULT_RUN, "the run has not ended; stop it first");
    folder_remove(path_of_run(node->options.state.text, run, "").text);
    daemon_answer(node, request, NULL, 0);
    return true;
}

void custody_resume(node_daemon *node) {
    buffer ids = {0};
    folder_list_ids(path_join(node->options.state.text, "runs").text, &ids);
    for (size_t i = 0; i < BUFFER_COUNT(uint64_t, &ids); i++) {
        uint64_t run = BUFFER_ITEMS(uint64_t, &ids)[i];
        fault error = {0};
        if (has_file(node, run, "upload"))
            folder_remove(path_of_run(node->options.state.text, run, "").text);
        else if (has_file(node, run, "job") && !has_file(node, run, END_FILE) &&
                 !coordinate(node, run, &error))
            daemon_log(node, "run " RUN_ID " cannot go on: %s", run, error.text);
    }
    buffer_free(&ids);
}

static bool may_restart(node_daemon *node, uint64_t run) {
    int restarts = 0;
    for (size_t i = 0; i < BUFFER_COUNT(uint64_t, &node->restarts); i++)
        restarts += BUFFER_ITEMS(uint64_t, &node->restarts)[i] == run;
    return restarts < MOST_RESTARTS && BUFFER_PUSH(uint64_t, &node->restarts, run);
}

void custody_coordinator_ended(node_daemon *node, const child *one, int status) {
    if (has_file(node, one->run, END_FILE) || !has_file(node, one->run, "job") || node->stopping_since)
        return;
    exit_notice notice = child_obituary(one, status);
    fault error = {0};
    bool suspended = WIFEXITED(status) && WEXITSTATUS(status) == 0;
    if ((suspended || (!notice.failed && may_restart(node, one->run))) && coordinate(node, one->run, &error))
        return;
    outcome end = {.ending = ENDED_FAILED};
    fault_set(&end.error, FAULT_RUN, "node %s: %s", node->port.where.text,
              error.kind ? error.text : notice.cause);
    daemon_log(node, "run " RUN_ID ": %s", one->run, end.error.text);
    ending_write(node->options.state.text, one->run, NULL, &end, &(fault){0});
}

void custody_answer(node_daemon *node, const frame *order) {
    buffer text = {0};
    if (file_read(path_of_run(node->options.state.text, order->to, END_FILE).text, &text))
        daemon_answer(node, order, text.data, text.size);
    else if (!has_file(node, order->to, "job"))
        daemon_send(node, (frame){FRAME_ABSENT, order->from, .echo = order->stamp});
    buffer_free(&text);
}
