/* hyla status. */
#include "daemon/commands/terminal.h"
#include "daemon/node/client/address_book.h"
#include "daemon/node/client/remote_run.h"

#include <stdlib.h>

static bool list_on_nodes(const char *text, buffer *ids, fault *error) {
    buffer nodes = {0};
    enquiry asking;
    bool going = enquiry_open(&asking, error) && endpoint_parse_list(text, &nodes, error);
    for (size_t i = 0; going && i < BUFFER_COUNT(endpoint, &nodes); i++)
        going = enquiry_ask(&asking, BUFFER_ITEMS(endpoint, &nodes) + i, 1, (frame){.kind = REQUEST_RUNS},
                            error) == REPLY_ANSWERED &&
                buffer_add(ids, asking.answer.data, asking.answer.size / sizeof(uint64_t) * sizeof(uint64_t));
    enquiry_close(&asking);
    buffer_free(&nodes);
    return going;
}

static int by_id(const void *one, const void *other) {
    return (*(const uint64_t *)one > *(const uint64_t *)other) -
           (*(const uint64_t *)one < *(const uint64_t *)other);
}

/* One run that is out of reach does not hide the others. */
static void show_listed(uint64_t id, const char *nodes, json_t *all) {
    char name[24];
    snprintf(name, sizeof name, RUN_ID, id);
    remote_run run;
    fault cause = {0};
    if (!(remote_run_open(&run, name, nodes, &cause) && remote_run_order(&run, ORDER_STATUS, NULL, &cause))) {
        json_decref(run.status);
        run.status = json_pack("{ss ss ss*}", "run", name, "state", "unreachable", "error", cause.text);
    }
    if (run.absent && !nodes)
        address_book_forget(id);
    if (!run.absent && all)
        json_array_append(all, run.status);
    else if (!run.absent)
        remote_run_print(&run, false);
    remote_run_close(&run);
}

static void show_all(const arguments *given, fault *error) {
    const char *nodes = flag_value(given, "nodes");
    buffer listed = {0};
    if (!nodes)
        address_book_list(&listed);
    if (!nodes || list_on_nodes(nodes, &listed, error)) {
        uint64_t *ids = BUFFER_ITEMS(uint64_t, &listed);
        size_t count = BUFFER_COUNT(uint64_t, &listed);
        json_t *all = flag_value(given, "json") ? json_array() : NULL;
        if (count)
            qsort(ids, count, sizeof *ids, by_id);
        else if (!all)
            notice(terminal_notices(),
                   nodes ? "no runs" : "no runs were sent from here; --nodes lists a node's");
        for (size_t i = 0; i < count; i++)
            if (!i || ids[i] != ids[i - 1])
                show_listed(ids[i], nodes, all);
        if (all && json_dumpf(all, stdout, 0) == 0)
            putchar('\n');
        json_decref(all);
    }
    buffer_free(&listed);
}

static int status(const arguments *given, fault *error) {
    if (!given->operand_count) {
        show_all(given, error);
        return error->kind;
    }
    remote_run run;
    if (remote_run_open(&run, given->operands[0], flag_value(given, "nodes"), error) &&
        remote_run_order(&run, ORDER_STATUS, NULL, error))
        remote_run_print(&run, flag_value(given, "json"));
    remote_run_close(&run);
    return error->kind;
}

static const flag flags[] = {NODES_FLAG, JSON_FLAG, {0}};

const command status_command = {
    "status",
    "[RUN]",
    0,
    1,
    "Show a run on nodes, or list them.",
    .details = "With no RUN it lists the runs that this user has sent, or with --nodes all that are there.",
    .flags = flags,
    .run = status};
