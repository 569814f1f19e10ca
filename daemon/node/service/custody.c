#include "daemon/node/service/daemon.h"

#include "daemon/node/service/ending.h"
#include "daemon/run/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { MOST_RESTARTS = 3 };

static bool has_file(const node_daemon *node, uint64_t run, const char *name) {
    return access(path_of_run(node->options.state.text, run, name).text, F_OK) == 0;
}

static bool is_unfinished(const node_daemon *node, uint64_t run) {
    return has_file(node, run, "job") && !has_file(node, run, END_FILE);
}

/* Now, or when this daemon is next started. */
static bool goes_on(const node_daemon *node, uint64_t run) {
    return is_unfinished(node, run) && (node->stopping_since || daemon_find_child(node, run));
}

static bool read_id(const frame *request, uint64_t *run) {
    if (request->size < sizeof *run)
        return false;
    memcpy(run, request->body, sizeof *run);
    return *run && *run >> RUN_ID_BITS == 0;
}

static bool note_upload(node_daemon *node, uint64_t run, fault *error) {
    for (size_t i = 0; i < BUFFER_COUNT(uint64_t, &node->uploads); i++)
        if (BUFFER_ITEMS(uint64_t, &node->uploads)[i] == run)
            return true;
    return BUFFER_PUSH(uint64_t, &node->uploads, run) || fault_out_of_memory(error);
}

static bool store_part(const char *path, const void *bytes, size_t size, off_t offset, fault *error) {
    int file = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    if (file < 0)
        return fault_set(error, FAULT_RUN, "it cannot store the run: %s", strerror(errno));
    errno = ENOSPC; /* for a short write */
    if (lseek(file, 0, SEEK_END) < offset)
        fault_set(error, FAULT_RUN, "it has lost the first part of the run, as in a restart; send it again");
    else if (pwrite(file, bytes, size, offset) != (ssize_t)size)
        fault_set(error, FAULT_RUN, "it cannot store the run: %s", strerror(errno));
    close(file);
    return !error->kind;
}

bool custody_upload(node_daemon *node, const frame *request, fault *error) {
    uint64_t run;
    const char *state = node->options.state.text;
    if (!read_id(request, &run) || request->offset > INT64_MAX / 2)
        return false;
    if (has_file(node, run, "job"))
        return fault_set(error, FAULT_RUN, "it has that run already");
    if (!hosting_admits(node, run, error) || !note_upload(node, run, error) ||
        !folder_make(path_of_run(state, run, "").text, 0700, error) ||
        !store_part(path_of_run(state, run, "upload").text, (const char *)request->body + sizeof run,
                    request->size - sizeof run, (off_t)request->offset, error)) {
        folder_remove(path_of_run(state, run, "").text);
        return false;
    }
    daemon_answer(node, request, NULL, 0);
    return true;
}

void custody_tend(node_daemon *node) {
    const char *state = node->options.state.text;
    uint64_t *runs = BUFFER_ITEMS(uint64_t, &node->uploads);
    size_t kept = 0;
    for (size_t i = 0; i < BUFFER_COUNT(uint64_t, &node->uploads); i++) {
        struct stat about;
        if (stat(path_of_run(state, runs[i], "upload").text, &about) != 0)
            continue;
        if (time(NULL) - about.st_mtime > ABANDONED_SECONDS)
            folder_remove(path_of_run(state, runs[i], "").text);
        else
            runs[kept++] = runs[i];
    }
    node->uploads.size = kept * sizeof *runs;
}

static bool coordinate(node_daemon *node, uint64_t run, int restarts, fault *error) {
    child *one = daemon_start_child(node, run, run, error);
    if (!one)
        return false;
    one->restarts = restarts;
    notice(node->log, "run " RUN_ID ": coordinated here, in process %d", run, (int)one->process);
    return true;
}

bool custody_start(node_daemon *node, const frame *request, fault *error) {
    uint64_t run;
    const char *state = node->options.state.text;
    if (!read_id(request, &run))
        return false;
    if (!has_file(node, run, "job")) {
        if (rename(path_of_run(state, run, "upload").text, path_of_run(state, run, "job").text) != 0)
            return fault_set(error, FAULT_RUN, "it cannot store the run: %s", strerror(errno));
        if (!hosting_admits(node, run, error) || !coordinate(node, run, 0, error)) {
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
    if (goes_on(node, run))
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
        else if (is_unfinished(node, run) && !coordinate(node, run, 0, &error))
            notice(node->log, "run " RUN_ID " cannot go on: %s", run, error.text);
    }
    buffer_free(&ids);
}

void custody_coordinator_ended(node_daemon *node, const child *one, int status) {
    if (!is_unfinished(node, one->run) || node->stopping_since)
        return;
    exit_notice obituary = child_obituary(one, status);
    fault error = {0};
    bool suspended = WIFEXITED(status) && WEXITSTATUS(status) == 0;
    if ((suspended || (!obituary.failed && one->restarts < MOST_RESTARTS)) &&
        coordinate(node, one->run, one->restarts + !suspended, &error))
        return;
    outcome end = {.ending = ENDED_FAILED};
    fault_set(&end.error, FAULT_RUN, "node %s: %s", node->port.where.text,
              error.kind ? error.text : obituary.cause);
    notice(node->log, "run " RUN_ID ": %s", one->run, end.error.text);
    ending_write(node->options.state.text, one->run, NULL, &end, &(fault){0});
}

static void answer_unrecorded(node_daemon *node, const frame *order) {
    outcome end = {.ending = ENDED_FAILED};
    fault_set(&end.error, FAULT_RUN,
              "node %s could not record how the run ended, as on a full disk; its log has the cause",
              node->port.where.text);
    char *text = ending_describe(order->to, NULL, &end);
    if (text)
        daemon_answer(node, order, text, strlen(text));
    free(text);
}

void custody_answer(node_daemon *node, const frame *order) {
    buffer text = {0};
    if (file_read(path_of_run(node->options.state.text, order->to, END_FILE).text, &text))
        daemon_answer(node, order, text.data, text.size);
    else if (!has_file(node, order->to, "job"))
        daemon_send(node, (frame){FRAME_ABSENT, order->from, .echo = order->stamp});
    else if (!goes_on(node, order->to))
        answer_unrecorded(node, order);
    buffer_free(&text);
}
