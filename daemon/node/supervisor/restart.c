#include "daemon/node/supervisor/supervisor.h"

#include "runtime/clock.h"

/* Copies to a detached run's folder take at most about one part in this many of its time. */
enum { FOLDER_SPACING = 40, FOLDER_LEAST = 2 * SECOND };

/* Gives each share to the holder that has the fewest so far. */
static bool deal_shares(const cluster *run, int which, worker_setup *setups) {
    int load[MAX_NODES] = {0};
    for (int i = 0; i < run->conducting; i++)
        memset(setups[i].shares, 0, sizeof setups[i].shares);
    for (int share = 0; share < run->points[which].nodes; share++) {
        int best = -1;
        for (int i = 0; i < run->conducting; i++)
            if (run->members[i].holdings.shares[which][share] && (best < 0 || load[i] < load[best]))
                best = i;
        if (best < 0)
            return false;
        setups[best].shares[share] = true;
        load[best]++;
    }
    return run->points[which].attempt != 0;
}

/* A run on one node goes to where its recovery point is. */
static void put_holder_first(cluster *run, int which) {
    for (int i = 0; i < run->taking_part; i++) {
        if (run->members[i].holdings.shares[which][0]) {
            member holder = run->members[i];
            run->members[i] = run->members[0];
            run->members[0] = holder;
            return;
        }
    }
}

static int64_t folder_step(const cluster *run) {
    int64_t step = -1;
    if (run->wiring.folder && (run->wiring.resumed || run->attempts))
        checkpoint_steps(run->wiring.folder, &step, 1);
    return step;
}

static bool from_point(cluster *run, worker_setup *setups) {
    for (int which = 0; which < POINTS_KEPT; which++) {
        recovery_point point = run->points[which];
        if (run->conducting == 1)
            put_holder_first(run, which);
        if (!deal_shares(run, which, setups) || point.step < folder_step(run))
            continue;
        for (int i = 0; i < run->conducting; i++) {
            setups[i].source = SOURCE_POINT;
            setups[i].point = point;
        }
        memset(run->points, 0, sizeof run->points);
        run->points[0] = point;
        return true;
    }
    return false;
}

static bool from_folder(cluster *run) {
    fault ignored = {0}, cause = {0};
    if (folder_step(run) >= 0)
        run->saved = checkpoint_open_newest(run->wiring.folder, &ignored, &cause);
    if (run->saved)
        checkpoint_source(run->saved, run->run->rules, &run->source, &run->failure);
    else if (run->wiring.resumed && !run->wiring.restarted)
        fault_set(&run->failure, FAULT_RUN, "%s has no checkpoint left to go on from", run->wiring.folder);
    return run->saved != NULL;
}

int64_t restart_choose(cluster *run, worker_setup *setups) {
    if (from_point(run, setups))
        return run->points[0].step;
    memset(run->points, 0, sizeof run->points);
    if (!from_folder(run))
        run->source = run->wiring.input ? run->wiring.input(run->wiring.context) : prepared_source(run->run);
    bool one_reader = !run->saved && pieces_need_order(run->run->rules);
    for (int i = 0; i < run->conducting; i++)
        setups[i].source = run->source.next && !(one_reader && i) ? SOURCE_SUPERVISOR : SOURCE_NONE;
    return run->saved ? run->saved->step : -1;
}

static bool folder_wants(const cluster *run, const frame_mark *mark) {
    const run_settings *settings = &run->run->settings;
    int64_t since = clock_now() - run->folder_time;
    /* The conductors' clock for the interval is not this one, and may be a little ahead. */
    return mark->last || run->wish || run->checkpoint_wished || everyone_leaves(run) ||
           (settings->checkpoint_every && mark->step % settings->checkpoint_every == 0) ||
           (settings->checkpoint_interval && since >= settings->checkpoint_interval / 10 * 9) ||
           (run->wiring.detached && since >= FOLDER_LEAST && since >= FOLDER_SPACING * run->folder_cost);
}

bool restart_note_point(cluster *run, const frame_mark *mark) {
    /* Every node asks, and all must get the answer that the first got. */
    if (run->point_askers++ % run->conducting)
        return run->point_to_folder;
    if (run->points[0].attempt != run->attempt || run->points[0].step != mark->step)
        memmove(run->points + 1, run->points, sizeof run->points - sizeof *run->points);
    run->points[0] = (recovery_point){run->attempt, mark->step, run->conducting};
    if (run->points[1].attempt && run->points[1].step > run->furthest_point) {
        run->furthest_point = run->points[1].step;
        for (int i = 0; i < run->count; i++)
            run->members[i].strikes = 0;
    }
    run->point_to_folder = run->folder_keeper && folder_wants(run, mark);
    if (run->point_to_folder) {
        run->folder_time = clock_now();
        run->checkpoint_wished = false;
    }
    return run->point_to_folder;
}
