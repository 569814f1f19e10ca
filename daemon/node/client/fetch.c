/* hyla fetch. */
#include "daemon/commands/terminal.h"
#include "daemon/node/client/address_book.h"
#include "daemon/node/client/remote_run.h"
#include "daemon/run/folder.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

/* A name from the network is never used as it comes: it is one of these, or is made again from its number. */
static bool own_name(const char *theirs, char name[FILE_NAME_SIZE]) {
    static const char *const fixed[] = {"summary.json", "metrics.csv",     "agents.csv",    "scenario.cfg",
                                        "final.png",    "final-links.csv", "recording.hyla"};
    static const char *const numbered[][2] = {{"checkpoint-", ".hyla"}, {"frames/", ".png"}};
    for (size_t i = 0; i < sizeof fixed / sizeof *fixed; i++)
        if (strcmp(theirs, fixed[i]) == 0)
            return snprintf(name, FILE_NAME_SIZE, "%s", fixed[i]);
    const char *number = theirs + strcspn(theirs, "0123456789");
    int digits = (int)strspn(number, "0123456789");
    for (size_t i = 0; i < sizeof numbered / sizeof *numbered; i++) {
        snprintf(name, FILE_NAME_SIZE, "%s%0*llu%s", numbered[i][0], digits, strtoull(number, NULL, 10),
                 numbered[i][1]);
        if (strcmp(theirs, name) == 0)
            return true;
    }
    return false;
}

/* Replaces `part` with what came, and returns how many bytes follow it in the answer, or -1. */
static ssize_t ask_part(remote_run *run, file_part *part, fault *error) {
    const buffer *answer = &run->asking.answer;
    part->run = run->id;
    if (enquiry_ask(&run->asking, BUFFER_ITEMS(endpoint, &run->nodes),
                    (int)BUFFER_COUNT(endpoint, &run->nodes),
                    (frame){REQUEST_FILE, .body = part, sizeof *part}, error) != REPLY_ANSWERED ||
        answer->size < sizeof *part) {
        fault_set(error, FAULT_INPUT,
                  "the run's folder is on the first node that it was sent to; name that with --nodes");
        return -1;
    }
    remote_run_keep_answerer(run);
    memcpy(part, answer->data, sizeof *part);
    TERMINATE(part->name);
    return (ssize_t)(answer->size - sizeof *part);
}

/* The first `size` bytes have come. False also if the file has since gone, as an old checkpoint may. */
static bool copy_parts(remote_run *run, const file_part *first, ssize_t size, FILE *file, fault *error) {
    for (file_part part = *first; size >= 0 && strcmp(part.name, first->name) == 0;) {
        if (fwrite(run->asking.answer.data + sizeof part, 1, (size_t)size, file) != (size_t)size ||
            (size_t)size < FRAME_BODY_MOST - sizeof part)
            return true;
        part.offset += size;
        size = ask_part(run, &part, error);
    }
    return false;
}

static bool copy_file(remote_run *run, const file_part *first, ssize_t size, const char *folder,
                      fault *error) {
    char name[FILE_NAME_SIZE];
    if (!own_name(first->name, name))
        return true;
    file_path path = path_join(folder, name), draft = path_join(folder, ".fetching");
    if (strchr(name, '/') && !folder_make(path_join(folder, "frames").text, 0777, error))
        return false;
    FILE *file = fopen(draft.text, "we");
    bool whole = file && copy_parts(run, first, size, file, error), failed = !file || ferror(file);
    if ((file && fclose(file) != 0) || failed || (whole && rename(draft.text, path.text) != 0))
        fault_set(error, FAULT_RUN, "cannot write %s: %s", path.text, strerror(errno));
    unlink(draft.text);
    return !error->kind;
}

/* The folder is claimed only once the node has answered, so that a failure costs no earlier results. */
static char *claim(const remote_run *run, const arguments *given, fault *error) {
    char usual[64];
    buffer noted = {0};
    snprintf(usual, sizeof usual, "runs/" RUN_ID, run->id);
    const char *wanted = flag_value(given, "out");
    if (!wanted)
        wanted = address_book_folder(run->id, &noted) ? noted.data : usual;
    char *folder =
        folder_claim(wanted, NULL, flag_value(given, "force") || copy_is_unchanged(wanted, run->id), error);
    buffer_free(&noted);
    return folder;
}

static bool copy_folder(remote_run *run, const arguments *given, fault *error) {
    file_part part = {0};
    ssize_t size = ask_part(run, &part, error);
    char *folder = size < 0 ? NULL : claim(run, given, error);
    while (!error->kind && part.name[0] && copy_file(run, &part, size, folder, error)) {
        strncat(part.name, "\1", sizeof part.name - 1 - strlen(part.name));
        size = ask_part(run, &part, error);
    }
    if (folder)
        copy_mark(folder, run->id);
    if (!error->kind)
        puts(folder);
    free(folder);
    return !error->kind;
}

static bool may_fetch(remote_run *run, const arguments *given, fault *error) {
    if (!json_is_true(json_object_get(run->status, "detached")))
        return fault_set(error, FAULT_INPUT,
                         "that run is not detached, so its own hyla run writes its folder");
    if (flag_value(given, "wait") && !remote_run_await(run, NULL, NULL, error))
        return false;
    if (remote_run_ended(run))
        return true;
    if (flag_value(given, "remove"))
        return fault_set(error, FAULT_INPUT, "the run has not ended; stop it first, or add --wait");
    notice(terminal_notices(), "the run is %s, at step %" PRId64 "; this is what it has written so far",
           remote_run_text(run, "state"), remote_run_number(run, "step"));
    return true;
}

static void remove_from_node(remote_run *run, fault *error) {
    frame request = {REQUEST_REMOVE, .body = &run->id, sizeof run->id};
    if (enquiry_ask(&run->asking, BUFFER_ITEMS(endpoint, &run->nodes), 1, request, error) == REPLY_ANSWERED)
        address_book_forget(run->id);
}

static int fetch(const arguments *given, fault *error) {
    remote_run run;
    if (remote_run_open(&run, given->operands[0], flag_value(given, "nodes"), error) &&
        remote_run_order(&run, ORDER_STATUS, NULL, error) && may_fetch(&run, given, error) &&
        copy_folder(&run, given, error)) {
        if (flag_value(given, "remove"))
            remove_from_node(&run, error);
        if (remote_run_is(&run, "failed"))
            fault_set(error, FAULT_RUN, "the run failed: %s", remote_run_text(&run, "error"));
    }
    remote_run_close(&run);
    return error->kind;
}

static const flag flags[] = {
    {"out", "DIR", "where to put it; by default the folder that the run named, or runs/RUN", NULL},
    {"force", NULL, "replace another run's results in that folder", NULL},
    {"wait", NULL, "wait for the run to end", NULL},
    {"remove", NULL, "then delete the run from its node", NULL},
    NODES_FLAG,
    {0},
};

const command fetch_command = {"fetch",
                               "RUN",
                               1,
                               1,
                               "Copy a detached run's folder from its node.",
                               .details =
                                   "Prints the folder's path. The exit status is 1 if the run has failed.",
                               .flags = flags,
                               .run = fetch};
