#include "daemon/node/visit.h"

#include "daemon/node/client/remote_run.h"
#include "runtime/clock.h"
#include "runtime/remote.h"

#define VISIT_TIMEOUT (10 * SECOND)

static bool gain_entry(remote_run *run, fault *error) {
    if (!remote_run_order(run, ORDER_STATUS, NULL, error))
        return false;
    remote_run_keep_answerer(run);
    return remote_run_order(run, ORDER_VISIT, NULL, error) &&
           (remote_run_number(run, "observer") ||
            fault_set(error, FAULT_INPUT, "run " RUN_ID " is %s; hyla fetch gets its results", run->id,
                      remote_run_text(run, "state")));
}

/* The bridge dials as the party that was let in. */
static bool cross_over(run_visit *visit, party self, uint16_t node, const peer_address *coordinator,
                       fault *error) {
    keyring keys;
    caller who;
    if (!(visit->runtime = hy_runtime_new(1)))
        return fault_set(error, FAULT_RUN, "the system will not start a thread");
    runtime_set_node(visit->runtime, node);
    return keyring_open(&keys, error) && caller_open(&who, self, &keys.own, &keys, error) &&
           (visit->bridge =
                bridge_new(visit->runtime, &who, (bridge_options){.timeout = VISIT_TIMEOUT}, error)) &&
           (bridge_add_peer(visit->bridge, coordinator) || fault_out_of_memory(error));
}

bool visit_open(run_visit *visit, const char *id, const char *nodes, fault *error) {
    remote_run run;
    bool admitted = remote_run_open(&run, id, nodes, error) && gain_entry(&run, error);
    peer_address coordinator = {0, run.id, run.asking.answerer, run.asking.server};
    party self = run.asking.board.who.self;
    uint16_t node = (uint16_t)remote_run_number(&run, "visitor");
    *visit = (run_visit){.observer = (hy_address)remote_run_number(&run, "observer")};
    remote_run_close(&run);
    if (admitted && cross_over(visit, self, node, &coordinator, error))
        return true;
    visit_close(visit);
    return false;
}

void visit_close(run_visit *visit) {
    bridge_free(visit->bridge);
    if (visit->runtime)
        hy_runtime_free(visit->runtime);
    *visit = (run_visit){0};
}
