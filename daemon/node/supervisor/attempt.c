#include "daemon/node/supervisor/supervisor.h"

#include "coordinator/conductor.h"
#include "daemon/run/results.h"
#include "runtime/clock.h"

#include <stdlib.h>

enum { REPEAT = 250 * MILLISECOND, MOST_STRIKES = 3 };
#define SHORT_WAIT (2 * SECOND)
#define LEAST_FIRST_WAIT (5 * SECOND)
/* Of a run's time, for recovery points. */
#define POINT_SHARE 0.025

static int64_t node_timeout(const cluster *run) {
    return (int64_t)(run->run->chosen->values.plan.node_timeout * SECOND);
}

static bool recovers(const cluster *run) { return run->run->chosen->values.plan.recover; }

static int count_in(const cluster *run, member_state state) {
    int count = 0;
    for (int i = 0; i < run->count; i++)
        count += run->members[i].state == state;
    return count;
}

static bool going_well(const cluster *run) { return !run->failure.kind && !count_in(run, MEMBER_GONE); }

static void dismiss(cluster *run, member *one) {
    if (one->state != MEMBER_IDLE)
        bridge_drop_peer(run->bridge, one->peer.node, "the attempt is over");
    frame request = {.kind = REQUEST_DISMISS, .body = &run->attempt, .size = sizeof run->attempt};
    bridge_tell(run->bridge, &one->peer.where, request);
}

static void remove_member(cluster *run, member *one) {
    dismiss(run, one);
    run->count--;
    memmove(one, one + 1, (size_t)(run->members + run->count - one) * sizeof *one);
}

static void enlist(cluster *run, member *one) {
    one->peer.node = ++run->last_node;
    one->peer.who = party_new();
    one->peer.server = (curve_key){0};
    one->state = MEMBER_CALLED;
    one->why = (fault){0};
    one->refused = false;
    if (!bridge_add_peer(run->bridge, &one->peer))
        fault_out_of_memory(&run->failure);
}

static uint64_t next_attempt(uint64_t last) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t microseconds = (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
    return microseconds > last ? microseconds : last + 1;
}

/* Only lockstep divides memory: under the other schedules each node has a proxy of every agent. */
static double memory_of_share(const cluster *run) {
    const run_settings *settings = &run->run->settings;
    bool divided = settings->schedule == SCHEDULE_LOCKSTEP && !run_uses_one_node(settings);
    return run_memory(run->run->rules, settings) / (divided ? run->count : 1);
}

static bool describe_launch(cluster *run, launch_request *launch) {
    const run_settings *settings = &run->run->settings;
    memset(launch, 0, sizeof *launch);
    launch->build = run->build;
    launch->attempt = run->attempt = next_attempt(run->attempt);
    launch->threads = settings->threads;
    launch->supervisor = run->address;
    launch->timeout = node_timeout(run);
    launch->delay = (int64_t)(run->run->chosen->values.plan.link_delay * SECOND);
    launch->memory = memory_of_share(run);
    memcpy(launch->points, run->points, sizeof launch->points);
    strncpy(launch->model, run->run->model->name, sizeof launch->model - 1);
    if (run->last_node > UINT16_MAX - run->count)
        return fault_set(&run->failure, FAULT_RUN, "the run has changed its nodes too often; resume it");
    return key_pair_new(&launch->ticket) || fault_set(&run->failure, FAULT_RUN, "cannot make a key");
}

/* The daemon's answer shows which key it holds, which its peers need. */
static bool awaited(const member *one) {
    return one->state == MEMBER_CALLED || (one->state == MEMBER_PRESENT && !one->peer.server.text[0]);
}

static void call(cluster *run, const member *one, launch_request *launch) {
    launch->worker = one->peer.who;
    launch->node = one->peer.node;
    frame request = {.kind = REQUEST_LAUNCH, .stamp = one->peer.who, .body = launch, .size = sizeof *launch};
    bridge_tell(run->bridge, &one->peer.where, request);
}

static int64_t patience_with(const cluster *run, const member *one) {
    int64_t usual = node_timeout(run);
    if (!run->attempts)
        return usual > LEAST_FIRST_WAIT ? usual : LEAST_FIRST_WAIT;
    /* A daemon that has answered is alive, and its worker may be checking a large recovery point. */
    if (one->peer.server.text[0])
        return 3 * usual;
    bool doubtful = (one->suspect || one->joining) && count_in(run, MEMBER_PRESENT);
    return doubtful && SHORT_WAIT < usual ? SHORT_WAIT : usual;
}

static void give_up_on_silent(cluster *run, int64_t waited) {
    for (member *one = run->members; one < run->members + run->count; one++) {
        if (!awaited(one) || waited < patience_with(run, one))
            continue;
        fault cause = {0};
        fault_set(&cause, FAULT_RUN, "node %s does not answer%s", one->peer.where.text,
                  one->suspect ? "" : "; is hyla node running there?");
        member_lose(one, cause.text);
    }
}

/* At the start the user has named the nodes, and should hear at once if one will not do. */
static bool needs_everyone(const cluster *run) { return !run->attempts && !run->wiring.restarted; }

static bool any_awaited(const cluster *run) {
    for (int i = 0; i < run->count; i++)
        if (awaited(&run->members[i]))
            return true;
    return false;
}

/* Has each member's daemon start a worker, in place of that of the last attempt. */
static void muster(cluster *run) {
    launch_request launch;
    if (!describe_launch(run, &launch))
        return;
    run->taking_part = run->count;
    for (int i = 0; i < run->count; i++)
        enlist(run, &run->members[i]);
    int64_t began = clock_now(), repeat = began;
    while (!run->failure.kind && any_awaited(run) && (going_well(run) || !needs_everyone(run))) {
        if (clock_now() >= repeat) {
            give_up_on_silent(run, clock_now() - began);
            for (int i = 0; i < run->count; i++)
                if (awaited(&run->members[i]))
                    call(run, &run->members[i], &launch);
            repeat = clock_now() + REPEAT;
        }
        if (any_awaited(run))
            inbox_wait(run, repeat - clock_now());
    }
}

static void fail_with(cluster *run, const member *one) {
    run->interrupted_by_loss = !run->failure.kind && !one->refused;
    run->failed_by_refusal = !run->failure.kind && one->refused;
    fault_set(&run->failure, FAULT_RUN, "%s", one->why.text);
}

static void do_without(cluster *run, member *one) {
    if (one->joining) {
        run->join_refusal = one->why;
        notice(run->wiring.remarks, "%s", one->why.text);
    } else if (needs_everyone(run) || !recovers(run) || run->count == 1) {
        fail_with(run, one);
        return;
    } else {
        notice(run->wiring.remarks, "%s; going on without it", one->why.text);
    }
    run->taking_part--;
    remove_member(run, one);
}

/* One whose daemon has answered is there, and is left for note_losses to give another chance. */
static void drop_absent(cluster *run) {
    for (int i = run->count - 1; i >= 0 && !run->failure.kind; i--)
        if (run->members[i].state == MEMBER_GONE && !run->members[i].peer.server.text[0])
            do_without(run, &run->members[i]);
    if (!run->count)
        fault_set(&run->failure, FAULT_RUN, "%s, and no other node is left", run->join_refusal.text);
}

static void send_setups(cluster *run, worker_setup *setups) {
    buffer mail = {0};
    buffer_extend(&mail, sizeof *setups);
    for (int i = 0; i < run->taking_part; i++)
        buffer_add(&mail, &run->members[i].peer, sizeof(peer_address));
    buffer_add(&mail, run->job.data, run->job.size);
    for (int i = 0; i < run->taking_part && !mail.failed; i++) {
        worker_setup *setup = &setups[i];
        setup->settings = run->run->settings;
        if (!run->wiring.observer)
            setup->settings.no_final_frame = true;
        if (run->wiring.detached || (recovers(run) && run->taking_part > 1))
            setup->settings.checkpoint_share = POINT_SHARE;
        setup->peers = run->taking_part;
        setup->conducts = i < run->conducting;
        memcpy(mail.data, setup, sizeof *setup);
        mail.failed = !hy_actor_send(run->self, run->members[i].steward, MAIL_SETUP, mail.data, mail.size);
    }
    if (mail.failed)
        fault_out_of_memory(&run->failure);
    buffer_free(&mail);
}

/* Returns the step that the attempt starts from, or -1. */
static int64_t set_up(cluster *run) {
    worker_setup *setups = calloc((size_t)run->taking_part, sizeof *setups);
    if (!setups) {
        fault_out_of_memory(&run->failure);
        return -1;
    }
    run->conducting = run_uses_one_node(&run->run->settings) ? 1 : run->taking_part;
    int64_t step = restart_choose(run, setups);
    send_setups(run, setups);
    free(setups);
    while (going_well(run) && count_in(run, MEMBER_PRESENT))
        inbox_wait(run, INT64_MAX);
    return step;
}

static void announce(const cluster *run, int64_t step) {
    if (run->attempts || run->wiring.restarted)
        notice(run->wiring.remarks, "going on from step %" PRId64 " on %d node%s", step < 0 ? 0 : step,
               run->conducting, run->conducting == 1 ? "" : "s");
    else if (run->conducting < run->count)
        notice(run->wiring.remarks, "the %s strategy cannot be spread, so it runs on one of the %d nodes: %s",
               scenario_get(run->run->chosen, "strategy"), run->count, run->members[0].peer.where.text);
}

static void start_conductors(cluster *run) {
    observer *watching = run->wiring.observer;
    run_start order = {.nodes = run->conducting,
                       .owner = run->address,
                       .observer = watching ? observer_address(watching) : 0,
                       .paused = run->paused};
    for (int i = 0; i < run->conducting; i++)
        order.members[i] = run->members[i].actors.conductor;
    if (watching)
        observer_follow(watching, run->address);
    for (order.rank = 0; order.rank < run->conducting; order.rank++) {
        const member *neighbour = &run->members[(order.rank + 1) % run->taking_part];
        order.keepers[0] = run->members[order.rank].actors.porter;
        order.keepers[1] = run->taking_part > 1 ? neighbour->actors.keeper : 0;
        if (!hy_actor_send(run->self, order.members[order.rank], MAIL_START, &order, sizeof order))
            fault_out_of_memory(&run->failure);
    }
}

static void start(cluster *run, int64_t step) {
    if (run->wiring.folder &&
        !(run->folder_keeper = results_keeper(run->runtime, run->run, run->wiring.folder)))
        fault_out_of_memory(&run->failure);
    announce(run, step);
    start_conductors(run);
    hy_address lead = run->members[0].actors.conductor;
    if (run->pace > 0)
        hy_actor_send(run->self, lead, MAIL_PACE, &run->pace, sizeof run->pace);
    /* The node that has gone held a copy of some shares, so they now have only one. */
    if (run->wish || (run->attempts && step > 0 && recovers(run) && run->taking_part > 1))
        hy_actor_send(run->self, lead, run->wish ? run->wish : MAIL_CHECKPOINT, NULL, 0);
    for (int i = 0; i < run->taking_part; i++)
        run->members[i].joining = run->members[i].suspect = false;
    run->first_step = step;
    run->attempts++;
    run->started = true;
    members_publish(run);
}

static bool pool_changes(const cluster *run) {
    for (int i = 0; i < run->count; i++)
        if (run->members[i].leaving || run->members[i].joining)
            return true;
    return false;
}

static void follow(cluster *run) {
    while (going_well(run) && !run->reported) {
        if (!run->suspending && !run->wish && pool_changes(run))
            run->suspending =
                hy_actor_send(run->self, run->members[0].actors.conductor, MAIL_SUSPEND, NULL, 0);
        inbox_wait(run, INT64_MAX);
    }
}

static void note_losses(cluster *run) {
    for (int i = run->count - 1; i >= 0 && !run->failure.kind; i--) {
        member *one = &run->members[i];
        if (one->state != MEMBER_GONE)
            continue;
        one->suspect = true;
        if (one->refused || one->joining || !recovers(run) || ++one->strikes >= MOST_STRIKES)
            do_without(run, one);
        else
            notice(run->wiring.remarks, "%s; recovering", one->why.text);
    }
}

/* One at a time, and only when a neighbour has just taken a copy of its share. */
static void release_leaver(cluster *run) {
    for (member *one = run->members; run->taking_part > 1 && one < run->members + run->taking_part; one++) {
        if (one->leaving && !everyone_leaves(run)) {
            notice(run->wiring.remarks, "node %s has handed over its agents", one->peer.where.text);
            remove_member(run, one);
            return;
        }
    }
}

/* A checkpoint that began before the last node said that it was leaving has not gone to the folder. */
static void settle_suspension(cluster *run) {
    bool kept = run->point_to_folder || !run->wiring.folder;
    if (run->wish == MAIL_SUSPEND && kept)
        return;
    if (!run->wish && everyone_leaves(run) && kept) {
        run->interrupted_by_loss = true;
        fault_set(&run->failure, FAULT_RUN, "node %s is stopping, and no other is left to take over%s%s",
                  run->members[0].peer.where.text,
                  run->wiring.folder ? "; go on with: hyla run --resume " : "",
                  run->wiring.folder ? run->wiring.folder : "");
    }
    free(run->reported);
    run->reported = NULL;
    release_leaver(run);
}

/* Cuts off the attempt's workers, so that none can disturb the next. */
static void close_attempt(cluster *run) {
    for (member *one = run->members; one < run->members + run->count; one++) {
        if (one->state != MEMBER_IDLE)
            bridge_drop_peer(run->bridge, one->peer.node, "the attempt is over");
        one->state = MEMBER_IDLE;
    }
    if (run->folder_keeper)
        hy_actor_call(run->self, run->folder_keeper, MAIL_END, NULL, 0, INT64_MAX);
    if (run->saved)
        checkpoint_close(run->saved);
    run->folder_keeper = 0;
    run->saved = NULL;
    run->source = (piece_source){0};
    run->started = run->suspending = run->point_to_folder = false;
    run->point_askers = 0;
}

static void attempt(cluster *run) {
    muster(run);
    drop_absent(run);
    int64_t step = going_well(run) ? set_up(run) : -1;
    if (going_well(run)) {
        start(run, step);
        follow(run);
    }
    if (!run->reported)
        note_losses(run);
    else if (run->reported->ending == ENDED_SUSPENDED)
        settle_suspension(run);
    close_attempt(run);
}

void supervise(cluster *run) {
    run->folder_time = clock_now();
    while (!run->reported && !run->failure.kind && run->count)
        attempt(run);
    for (int i = 0; i < run->count; i++)
        dismiss(run, &run->members[i]);
    run->end = run->reported ? run->reported : calloc(1, sizeof *run->end);
    if (run->end && !run->reported) {
        fault_set(&run->failure, FAULT_RUN, "no node is left");
        run->end->ending = run->interrupted_by_loss ? ENDED_LOST : ENDED_FAILED;
        run->end->error = run->failure;
    }
}
