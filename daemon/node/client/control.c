/* hyla pause, resume, stop, join and drain. Each returns once it has taken effect. */
#include "daemon/node/client/remote_run.h"

#include <strings.h>

static bool lists(const remote_run *run, const char *name, const endpoint *node) {
    const json_t *nodes = json_object_get(run->status, name);
    for (size_t i = 0; i < json_array_size(nodes); i++) {
        const char *text = json_string_value(json_array_get(nodes, i));
        if (text && strcasecmp(text, node->text) == 0)
            return true;
    }
    return false;
}

static bool has_taken_effect(const remote_run *run, const void *context) {
    const run_order *order = context;
    if (order->kind == ORDER_STOP || order->kind == ORDER_ABORT ||
        (!remote_run_is(run, "running") && !remote_run_is(run, "paused")))
        return false;
    if (order->kind == ORDER_JOIN)
        return !lists(run, "joining", &order->node);
    return order->kind != ORDER_DRAIN || !lists(run, "nodes", &order->node);
}

static bool check_effect(const remote_run *run, const run_order *order, fault *error) {
    if (order->kind == ORDER_ABORT)
        return true;
    if (remote_run_is(run, "failed"))
        return fault_set(error, FAULT_RUN, "run " RUN_ID " has failed: %s", run->id,
                         remote_run_text(run, "error"));
    if (remote_run_ended(run))
        return order->kind == ORDER_STOP || fault_set(error, FAULT_RUN, "run " RUN_ID " has ended", run->id);
    if (order->kind != ORDER_JOIN || lists(run, "nodes", &order->node))
        return true;
    const char *cause = remote_run_text(run, "join_error");
    return *cause ? fault_set(error, FAULT_RUN, "%s", cause)
                  : fault_set(error, FAULT_RUN, "node %s joined the run, and has left it again",
                              order->node.text);
}

static int control(const arguments *given, order_kind kind, fault *error) {
    remote_run run;
    run_order order = {.kind = kind};
    if (remote_run_open(&run, given->operands[0], flag_value(given, "nodes"), error) &&
        (given->operand_count < 2 || endpoint_parse(given->operands[1], false, &order.node, error)) &&
        remote_run_order(&run, kind, &order.node, error) &&
        remote_run_await(&run, has_taken_effect, &order, error) && check_effect(&run, &order, error)) {
        if (run.absent)
            json_object_set_new(run.status, "state", json_string("stopped"));
        remote_run_print(&run, flag_value(given, "json"));
    }
    remote_run_close(&run);
    return error->kind;
}

static int pause_run(const arguments *given, fault *error) { return control(given, ORDER_PAUSE, error); }
static int resume_run(const arguments *given, fault *error) { return control(given, ORDER_RESUME, error); }
static int stop_run(const arguments *given, fault *error) {
    return control(given, flag_value(given, "force") ? ORDER_ABORT : ORDER_STOP, error);
}
static int join_run(const arguments *given, fault *error) { return control(given, ORDER_JOIN, error); }
static int drain_run(const arguments *given, fault *error) { return control(given, ORDER_DRAIN, error); }

static const flag flags[] = {NODES_FLAG, JSON_FLAG, {0}};
static const flag stop_flags[] = {
    {"force", NULL, "end it at once and as failed, even in the middle of a step", NULL},
    NODES_FLAG,
    JSON_FLAG,
    {0}};

const command pause_command = {"pause",        "RUN",           1, 1, "Pause a run on nodes.",
                               .flags = flags, .run = pause_run};
const command resume_command = {"resume",
                                "RUN",
                                1,
                                1,
                                "Let a paused run go on.",
                                .details =
                                    "To go on from a run folder's checkpoint, use hyla run --resume DIR.",
                                .flags = flags,
                                .run = resume_run};
const command stop_command = {"stop",
                              "RUN",
                              1,
                              1,
                              "Stop a run on nodes, with its results and a checkpoint.",
                              .flags = stop_flags,
                              .run = stop_run};
const command join_command = {"join",         "RUN ADDR",     2, 2, "Add a node to a run that is under way.",
                              .flags = flags, .run = join_run};
const command drain_command = {
    "drain",        "RUN ADDR",      2, 2, "Move a node's agents to the others, and take it out of the run.",
    .flags = flags, .run = drain_run};
