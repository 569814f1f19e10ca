#include "daemon/node/client/remote_run.h"

#include "daemon/commands/terminal.h"
#include "daemon/node/client/address_book.h"
#include "daemon/node/visit.h"

#include <poll.h>
#include <stdlib.h>

enum { ID_DIGITS = RUN_ID_BITS / 4, SLOWEST_POLL_MILLISECONDS = 500 };

bool run_id_like(const char *text) {
    return strspn(text, "0123456789abcdefABCDEF") == ID_DIGITS && !text[ID_DIGITS];
}

bool remote_run_open(remote_run *run, const char *id, const char *nodes, fault *error) {
    *run = (remote_run){.id = strtoull(id, NULL, 16)};
    if (!enquiry_open(&run->asking, error))
        return false;
    if (!run_id_like(id) || !run->id)
        return fault_set(
            error, FAULT_INPUT,
            "\"%.80s\" is not a run's id, which has %d hexadecimal digits; hyla status lists them", id,
            ID_DIGITS);
    if (nodes)
        return endpoint_parse_list(nodes, &run->nodes, error);
    return address_book_nodes(run->id, &run->nodes) ||
           fault_set(error, FAULT_INPUT,
                     "run %s was not sent from here, or is over; name one of its nodes with --nodes", id);
}

bool remote_run_order(remote_run *run, order_kind kind, const endpoint *node, fault *error) {
    run_order order = {kind, node ? *node : (endpoint){""}};
    const endpoint *nodes = BUFFER_ITEMS(endpoint, &run->nodes);
    int count = (int)BUFFER_COUNT(endpoint, &run->nodes);
    reply_kind reply = enquiry_ask(&run->asking, nodes, count,
                                   (frame){FRAME_ORDER, run->id, .body = &order, sizeof order}, error);
    run->absent = reply == REPLY_ABSENT;
    if (run->absent)
        return fault_set(error, FAULT_INPUT, "node %s has no run " RUN_ID, nodes->text, run->id);
    if (reply != REPLY_ANSWERED)
        return false;
    json_decref(run->status);
    run->status = json_loads(run->asking.answer.data, 0, NULL);
    return json_is_object(run->status) ||
           fault_set(error, FAULT_RUN, "node %s gave a damaged status", run->asking.answerer.text);
}

void remote_run_keep_answerer(remote_run *run) {
    *BUFFER_ITEMS(endpoint, &run->nodes) = run->asking.answerer;
    run->nodes.size = sizeof(endpoint);
}

const char *remote_run_text(const remote_run *run, const char *name) {
    const char *text = json_string_value(json_object_get(run->status, name));
    return text ? text : "";
}

int64_t remote_run_number(const remote_run *run, const char *name) {
    return json_integer_value(json_object_get(run->status, name));
}

bool remote_run_is(const remote_run *run, const char *state) {
    return strcmp(remote_run_text(run, "state"), state) == 0;
}

bool remote_run_ended(const remote_run *run) {
    return run->absent || remote_run_is(run, "finished") || remote_run_is(run, "stopped") ||
           remote_run_is(run, "failed");
}

bool remote_run_await(remote_run *run, bool (*reached)(const remote_run *, const void *), const void *context,
                      fault *error) {
    progress bar = {"steps", remote_run_number(run, "step"), remote_run_number(run, "steps"), 0, 0};
    bool attended = json_is_false(json_object_get(run->status, "detached"));
    for (int pause = 5; !error->kind && !remote_run_ended(run) && !(reached && reached(run, context));) {
        fault cause = {0};
        poll(NULL, 0, pause);
        pause = pause < SLOWEST_POLL_MILLISECONDS ? pause + pause / 4 : pause;
        bool stopping = attended && remote_run_is(run, "stopping");
        if (stopping)
            remote_run_keep_answerer(run);
        bool answered = remote_run_order(run, ORDER_STATUS, NULL, &cause);
        /* Nodes that were started for a run go with it. */
        run->absent |= stopping && !answered;
        if (!answered && !(attended && run->absent))
            *error = cause;
        progress_show(&bar, remote_run_number(run, "step"));
    }
    progress_clear(&bar);
    return !error->kind;
}

static void print_nodes(const remote_run *run, const char *name, const char *before) {
    const json_t *nodes = json_object_get(run->status, name);
    for (size_t i = 0; i < json_array_size(nodes); i++)
        if (json_is_string(json_array_get(nodes, i)))
            printf("%s%s", i ? "," : before, json_string_value(json_array_get(nodes, i)));
}

void remote_run_print(const remote_run *run, bool as_json) {
    if (as_json) {
        json_dumpf(run->status, stdout, 0);
        putchar('\n');
        return;
    }
    const char *model = remote_run_text(run, "model"), *digest = remote_run_text(run, "digest");
    printf(RUN_ID "  %s%s%s", run->id, model, *model ? "  " : "", remote_run_text(run, "state"));
    if (*remote_run_text(run, "error"))
        printf(": %s", remote_run_text(run, "error"));
    else
        printf("  step %" PRId64 " of %" PRId64, remote_run_number(run, "step"),
               remote_run_number(run, "steps"));
    if (*digest)
        printf("  digest %s", digest);
    print_nodes(run, "nodes", "  on ");
    print_nodes(run, "joining", "  joining ");
    putchar('\n');
}

void remote_run_close(remote_run *run) {
    enquiry_close(&run->asking);
    buffer_free(&run->nodes);
    json_decref(run->status);
}
