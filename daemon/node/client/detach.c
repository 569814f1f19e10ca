#include "daemon/node/client/detach.h"

#include "daemon/commands/terminal.h"
#include "daemon/input/number.h"
#include "daemon/node/client/address_book.h"
#include "daemon/node/client/remote_run.h"
#include "daemon/node/cluster.h"
#include "daemon/node/dossier.h"

#include <stdlib.h>
#include <strings.h>

typedef struct {
    remote_run run;
    buffer body; /* the run's id, then the bytes that come next */
    uint64_t offset;
} upload;

static bool ask_first(remote_run *run, frame request, fault *error) {
    return enquiry_ask(&run->asking, BUFFER_ITEMS(endpoint, &run->nodes), 1, request, error) ==
           REPLY_ANSWERED;
}

static bool flush(upload *sending, fault *error) {
    frame request = {REQUEST_UPLOAD, .offset = sending->offset, .body = sending->body.data,
                     sending->body.size};
    sending->offset += sending->body.size - sizeof sending->run.id;
    sending->body.size = sizeof sending->run.id;
    return ask_first(&sending->run, request, error);
}

static bool add_bytes(void *context, const void *bytes, size_t size, fault *error) {
    upload *sending = context;
    for (size_t done = 0, part; done < size; done += part) {
        size_t room = FRAME_BODY_MOST - sending->body.size;
        part = size - done < room ? size - done : room;
        if (!buffer_add(&sending->body, (const char *)bytes + done, part))
            return fault_out_of_memory(error);
        if (part == room && !flush(sending, error))
            return false;
    }
    return true;
}

static bool hand_over(upload *sending, const run_request *request, fault *error) {
    remote_run *run = &sending->run;
    dossier_contents contents = {request->run, &run->nodes, request->paused,
                                 request->resumed_step >= 0 ? request->outputs.folder : NULL,
                                 request->source};
    /* The first part is empty, so that the node and its key are found with a small frame. */
    return (buffer_add(&sending->body, &run->id, sizeof run->id) || fault_out_of_memory(error)) &&
           flush(sending, error) && dossier_write(&contents, add_bytes, sending, error) &&
           flush(sending, error) &&
           ask_first(run, (frame){REQUEST_START, .body = &run->id, sizeof run->id}, error);
}

static bool has_started(const remote_run *run, const void *context) {
    (void)context;
    return !remote_run_is(run, "starting");
}

/* A run that its nodes would not take leaves nothing behind. */
static bool await_start(remote_run *run, fault *error) {
    if (!remote_run_order(run, ORDER_STATUS, NULL, error) || !remote_run_await(run, has_started, NULL, error))
        return false;
    if (!remote_run_is(run, "failed"))
        return true;
    fault_set(error, FAULT_RUN, "%s", remote_run_text(run, "error"));
    if (ask_first(run, (frame){REQUEST_REMOVE, .body = &run->id, sizeof run->id}, &(fault){0}))
        address_book_forget(run->id);
    return false;
}

static bool can_detach(const run_request *request, const char *nodes, fault *error) {
    if (number_read_integer(nodes, &(int64_t){0}) || strcasecmp(nodes, "slurm") == 0)
        return fault_set(
            error, FAULT_INPUT,
            "nodes that a command starts end with it, so they cannot keep a detached run; start hyla "
            "node, and give its address to --nodes");
    return !(request->outputs.watch || request->outputs.feed) ||
           fault_set(error, FAULT_INPUT, "a detached run serves no page or feed itself; use hyla watch RUN");
}

int run_detached(const run_request *request, fault *error) {
    const scenario_values *values = &request->run->chosen->values;
    const char *nodes = values->nodes ? values->nodes : DEFAULT_NODE;
    if (!can_detach(request, nodes, error))
        return error->kind;
    char id[24];
    snprintf(id, sizeof id, RUN_ID, cluster_new_id());
    upload sending = {0};
    remote_run *run = &sending.run;
    if (remote_run_open(run, id, nodes, error) && hand_over(&sending, request, error)) {
        run->nodes.size = sizeof(endpoint);
        address_book_note(run->id, BUFFER_ITEMS(endpoint, &run->nodes), 1);
        if (values->output.dir)
            address_book_note_folder(run->id, values->output.dir);
        if (request->resumed_step >= 0)
            copy_mark(request->outputs.folder, run->id);
        if (await_start(run, error) && flag_value(request->given, "json"))
            remote_run_print(run, true);
        else if (!error->kind)
            puts(id);
    }
    if (!error->kind)
        notice(terminal_notices(),
               "detached; follow it with hyla status %s, and get its results with hyla fetch %s", id, id);
    remote_run_close(run);
    buffer_free(&sending.body);
    return error->kind;
}
