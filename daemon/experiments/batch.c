#include "daemon/experiments/batch.h"

#include "daemon/commands/terminal.h"
#include "daemon/experiments/runner.h"
#include "runtime/clock.h"
#include "runtime/memory_limit.h"

#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>
#include <xxhash.h>

enum { RACING_THREADS = 4, POLL_MILLISECONDS = 100 };

typedef struct {
    job task;
    bool killed_before;
} assignment;

/* A place for one job at a time. */
typedef struct {
    runner process;
    int node;
    bool busy;
    bool closed; /* its node turned a run down, and so gets one fewer at a time */
    assignment now;
    int64_t deadline;
} lane;

typedef struct {
    int used; /* cores */
    bool lost, told;
} machine;

typedef struct {
    batch *work;
    lane *lanes;
    struct pollfd *polls;
    machine *machines;
    int lane_count, machine_count, busy;
    buffer waiting; /* assignments that come before the next job */
    int64_t done;
    fault loss;
} dispatch;

static bool is_spread(const batch *work) { return work->setting.node_count && !work->in_turn; }

/* Runs side by side scale better than threads within a run, so a run gets more than one thread only if cores
 * would be idle, or if its strategy is about threads that race. */
static void size_up(const dispatch *state, job *task) {
    const batch *work = state->work;
    int64_t share = (int64_t)work->cores * state->machine_count / (work->total - work->done);
    task->threads = work->in_turn || share > work->cores ? work->cores : share < 1 ? 1 : (int)share;
    scenario *chosen = work->setting.make(work->setting.context, task->index, &(fault){0});
    if (!chosen)
        return;
    task->on_nodes = chosen->values.nodes != NULL;
    if (chosen->values.run.threads)
        task->threads = chosen->values.run.threads;
    else if (strategy_races(chosen->values.run.strategy) && task->threads < RACING_THREADS)
        task->threads = work->cores < RACING_THREADS ? work->cores : RACING_THREADS;
    scenario_free(chosen);
}

static void tell_remarks(batch *work, const buffer *remarks) {
    for (size_t at = 0, size; at < remarks->size && work->told_count < REMARKS_TOLD; at += size + 1) {
        size = strlen(remarks->data + at);
        uint64_t hash = XXH64(remarks->data + at, size, 0);
        int place = 0;
        while (place < work->told_count && work->told[place] != hash)
            place++;
        if (place < work->told_count)
            continue;
        work->told[work->told_count++] = hash;
        notice(terminal_notices(), "%s", remarks->data + at);
    }
}

bool batch_rehearse(batch *work, job task, fault *error) {
    task.rehearsal = true;
    task.threads = 1;
    runner process;
    if (!runner_start(&process, &work->setting, error))
        return false;
    job_result result;
    runner_send(&process, &task);
    runner_receive(&process, &result);
    runner_stop(&process);
    tell_remarks(work, &result.remarks);
    job_result_free(&result);
    work->memory = fmax(work->memory, result.memory);
    if (work->in_turn && task.on_nodes && result.one_node)
        fault_set(&result.error, FAULT_INPUT, "this strategy runs on one node, however many there are");
    return !result.error.kind || fault_set(error, result.error.kind, "%s", result.error.text);
}

static int lanes_per_machine(const batch *work) {
    /* The limit counts swap, which is too slow to plan on. */
    double room = 0.7 * fmin(memory_limit(), (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE));
    double fitting = is_spread(work) ? work->cores : room / (work->memory + 1);
    return work->in_turn ? 1 : (int)fmax(1, fmin(work->cores, fitting));
}

/* Each lane takes two descriptors. */
static void allow_descriptors(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static bool dispatch_open(dispatch *state, batch *work, fault *error) {
    int machines = is_spread(work) ? work->setting.node_count : 1, lanes = machines * lanes_per_machine(work);
    *state = (dispatch){.work = work,
                        .lanes = calloc((size_t)lanes, sizeof(lane)),
                        .polls = calloc((size_t)lanes, sizeof(struct pollfd)),
                        .machines = calloc((size_t)machines, sizeof(machine)),
                        .machine_count = machines,
                        .done = work->done};
    if (!state->lanes || !state->polls || !state->machines)
        return fault_out_of_memory(error);
    for (; state->lane_count < lanes; state->lane_count++)
        state->lanes[state->lane_count].node = state->lane_count % machines;
    allow_descriptors();
    return true;
}

static void dispatch_close(dispatch *state) {
    for (int i = 0; i < state->lane_count; i++)
        runner_stop(&state->lanes[i].process);
    free(state->lanes);
    free(state->polls);
    free(state->machines);
    buffer_free(&state->waiting);
}

static const assignment *peek(dispatch *state) {
    job task = {0};
    if (!state->waiting.size && state->work->next(state->work->setting.context, &task)) {
        size_up(state, &task);
        BUFFER_PUSH(assignment, &state->waiting, {.task = task});
    }
    size_t count = BUFFER_COUNT(assignment, &state->waiting);
    return count ? &BUFFER_ITEMS(assignment, &state->waiting)[count - 1] : NULL;
}

static bool begin(dispatch *state, lane *place, const assignment *next, fault *error) {
    job_setting setting = state->work->setting;
    if (is_spread(state->work)) {
        setting.nodes += place->node;
        setting.node_count = 1;
    }
    if (!place->process.process && !runner_start(&place->process, &setting, error))
        return false;
    place->now = *next;
    place->busy = true;
    place->deadline = state->work->timeout ? clock_now() + state->work->timeout : INT64_MAX;
    state->waiting.size -= sizeof *next;
    state->machines[place->node].used += place->now.task.threads;
    state->busy++;
    runner_send(&place->process, &place->now.task);
    return true;
}

static bool hand_out(dispatch *state, fault *error) {
    const assignment *next;
    for (lane *place = state->lanes; place < state->lanes + state->lane_count && (next = peek(state));
         place++) {
        const machine *host = &state->machines[place->node];
        bool fits = !host->used || host->used + next->task.threads <= state->work->cores;
        if (!place->busy && !place->closed && !host->lost && fits && !begin(state, place, next, error))
            return false;
    }
    return !state->waiting.failed || fault_out_of_memory(error);
}

static bool lanes_open(const dispatch *state) {
    for (const lane *place = state->lanes; place < state->lanes + state->lane_count; place++)
        if (!place->closed && !state->machines[place->node].lost)
            return true;
    return false;
}

static void turn_from(dispatch *state, lane *place, const job_result *result) {
    machine *host = &state->machines[place->node];
    place->closed = true;
    host->lost |= result->lost;
    state->loss = result->error;
    if (!host->told && lanes_open(state))
        notice(terminal_notices(), "some runs will be made again, because %s", result->error.text);
    host->told = true;
}

static bool conclude(dispatch *state, lane *place, bool overdue, fault *error) {
    job_result result = {0};
    runner_news news = overdue ? RUNNER_CRASHED : runner_receive(&place->process, &result);
    if (overdue) {
        runner_stop(&place->process);
        fault_set(&result.error, FAULT_RUN, "the run took longer than %g s",
                  (double)state->work->timeout / SECOND);
    }
    place->busy = false;
    state->busy--;
    state->machines[place->node].used -= place->now.task.threads;
    result.index = place->now.task.index;
    tell_remarks(state->work, &result.remarks);

    bool lost = (result.lost || result.refused) && is_spread(state->work), taken = true;
    if (lost)
        turn_from(state, place, &result);
    /* A kill from outside says nothing about the run, unless it comes again. */
    if (lost || (news == RUNNER_KILLED && !place->now.killed_before)) {
        BUFFER_PUSH(assignment, &state->waiting, {place->now.task, !lost});
    } else {
        taken = state->work->take(state->work->setting.context, &result, error);
        state->done++;
    }
    job_result_free(&result);
    return taken;
}

static bool collect(dispatch *state, fault *error) {
    for (int i = 0; i < state->lane_count; i++)
        state->polls[i] = (struct pollfd){.fd = state->lanes[i].busy ? state->lanes[i].process.channel : -1,
                                          .events = POLLIN};
    poll(state->polls, (nfds_t)state->lane_count, POLL_MILLISECONDS);
    if (interrupted())
        return fault_set(error, FAULT_RUN, "interrupted");
    int64_t now = clock_now();
    for (int i = 0; i < state->lane_count; i++) {
        lane *place = &state->lanes[i];
        bool ready = state->polls[i].revents != 0;
        if (place->busy && (ready || now > place->deadline) && !conclude(state, place, !ready, error))
            return false;
    }
    return true;
}

bool batch_run(batch *work, fault *error) {
    if (work->done >= work->total)
        return true;
    dispatch state;
    progress bar = {.unit = "runs", .first = work->done, .total = work->total};
    bool going = dispatch_open(&state, work, error);
    interrupts_catch();
    while (going && (going = hand_out(&state, error)) && state.busy) {
        progress_show(&bar, state.done);
        going = collect(&state, error);
    }
    if (going && state.waiting.size)
        going = fault_set(error, FAULT_RUN, "no node is left: %s", state.loss.text);
    progress_clear(&bar);
    dispatch_close(&state);
    return going;
}
