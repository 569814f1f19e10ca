#include "daemon/node/supervisor/supervisor.h"

#include <jansson.h>
#include <stdlib.h>

static bool join(cluster *run, const endpoint *where, fault *error) {
    const member *known = member_at(run, where);
    if (known)
        return fault_set(error, FAULT_INPUT, "node %s is %s", where->text,
                         known->leaving ? "still leaving the run" : "in the run already");
    if (run->count == MAX_NODES)
        return fault_set(error, FAULT_INPUT, "a run takes at most %d nodes", MAX_NODES);
    run->members[run->count++] = (member){.peer.where = *where, .joining = true};
    run->join_refusal = (fault){0};
    return true;
}

static bool drain(cluster *run, const endpoint *where, fault *error) {
    member *leaver = member_at(run, where);
    if (!leaver)
        return fault_set(error, FAULT_INPUT, "node %s is not in the run; hyla status shows which are",
                         where->text);
    for (const member *other = run->members; other < run->members + run->count; other++)
        if (other != leaver && !other->leaving && !other->joining)
            return leaver->leaving = true;
    return fault_set(error, FAULT_INPUT, "node %s is the run's last; join another first, or stop the run",
                     where->text);
}

static bool admit_visitor(cluster *run, const heard_frame *heard, fault *error) {
    if (!run->wiring.detached)
        return fault_set(error, FAULT_INPUT,
                         "that run is not detached; give its own hyla run --watch or --feed");
    if (run->last_node > UINT16_MAX / 2)
        return fault_set(error, FAULT_RUN, "the run takes no more watchers");
    peer_address visitor = {++run->last_node, heard->frame.from, .where = heard->where};
    run->last_visitor = visitor.node;
    return bridge_add_peer(run->bridge, &visitor) || fault_out_of_memory(error);
}

static bool obey(cluster *run, const run_order *order, const heard_frame *heard, fault *error) {
    endpoint where;
    switch (order->kind) {
    case ORDER_STATUS:
        return true;
    case ORDER_PAUSE:
    case ORDER_RESUME:
    case ORDER_STOP:
        inbox_control(run,
                      order->kind == ORDER_STOP    ? MAIL_STOP
                      : order->kind == ORDER_PAUSE ? MAIL_PAUSE
                                                   : MAIL_RESUME,
                      NULL, 0);
        return true;
    case ORDER_JOIN:
        return endpoint_parse(order->node.text, false, &where, error) && join(run, &where, error);
    case ORDER_DRAIN:
        return endpoint_parse(order->node.text, false, &where, error) && drain(run, &where, error);
    case ORDER_ABORT:
        fault_set(&run->failure, FAULT_RUN, "the run was ended by hyla stop --force");
        return true;
    case ORDER_VISIT:
        return admit_visitor(run, heard, error);
    }
    return fault_set(error, FAULT_INPUT, "the run does not know that order");
}

static const char *state_of(const cluster *run) {
    if (run->wish || run->failure.kind)
        return "stopping";
    if (!run->started || run->suspending)
        return run->attempts ? "regrouping" : "starting";
    if (run->paused)
        return !run->wiring.observer || observer_paused(run->wiring.observer) ? "paused" : "pausing";
    return "running";
}

static json_t *describe(const cluster *run, int32_t order) {
    char id[24];
    snprintf(id, sizeof id, RUN_ID, run->wiring.id);
    const observer *watching = run->wiring.observer;
    int64_t step = watching ? observer_step(watching) : 0;
    step = step > run->first_step ? step : run->first_step;
    json_t *nodes = json_array(), *joining = json_array();
    for (const member *one = run->members; one < run->members + run->count; one++)
        json_array_append_new(one->joining ? joining : nodes, json_string(one->peer.where.text));
    json_t *status = json_pack("{ss ss* ss sI sI so so si sb}", "run", id, "model", run->run->model->name,
                               "state", state_of(run), "step", (json_int_t)(step < 0 ? 0 : step), "steps",
                               (json_int_t)run->run->settings.steps, "nodes", nodes, "joining", joining,
                               "attempts", run->attempts, "detached", run->wiring.detached);
    if (run->join_refusal.kind)
        json_object_set_new(status, "join_error", json_string(run->join_refusal.text));
    if (order == ORDER_VISIT && watching) {
        json_object_set_new(status, "visitor", json_integer(run->last_visitor));
        json_object_set_new(status, "observer", json_integer((json_int_t)observer_address(watching)));
    }
    return status;
}

void order_answer(cluster *run, const heard_frame *heard) {
    const frame *request = &heard->frame;
    run_order order;
    if (!frame_body(request, &order, sizeof order))
        return;
    TERMINATE(order.node.text);
    fault error = {0};
    bool repeated = request->from == run->last_order.from && request->stamp == run->last_order.stamp;
    if (!repeated && obey(run, &order, heard, &error) && order.kind != ORDER_STATUS)
        run->last_order = (frame){.from = request->from, .stamp = request->stamp};
    json_t *status = error.kind ? NULL : describe(run, order.kind);
    char *text = json_dumps(status, JSON_COMPACT);
    const char *body = text ? text : error.text;
    frame answer = {text ? FRAME_ANSWER : FRAME_REFUSAL, request->from, .echo = request->stamp, body,
                    strlen(body)};
    bridge_tell(run->bridge, &heard->where, answer);
    free(text);
    json_decref(status);
}
