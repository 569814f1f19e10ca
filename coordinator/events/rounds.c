#include "coordinator/events/rounds.h"

#include "coordinator/events/handling.h"
#include "coordinator/events/history.h"
#include "coordinator/events/notices.h"

enum { MAIL_WORK = 191, MAIL_LEAVE };

/* A worker's round aims at a history that fits its cache, and is cut short at the larger figures. */
enum { AIMED_EVENTS = 2048, AIMED_BYTES = 1 << 20, MOST_EVENTS = 16384, MOST_BYTES = 16 << 20 };
#define AIMED_TIME (20 * MILLISECOND)
#define MOST_TIME (200 * MILLISECOND)
/* A worker that has undone this many events, and most of what it did, ends the round. */
enum { MOST_UNDONE = 128 };
/* With fewer events to a worker, ending the round costs more than rollbacks do. */
enum { FEWEST_EVENTS = 32 };

/* Notices wait for the end of a batch, so it should be short; but each delivery moves cache lines. */
#define BATCH_TIME (24 * MICROSECOND)
enum { LARGEST_BATCH = 256 };

/* ---- A worker's round ---- */

static void fit_batch(worker *self, int64_t took) {
    if (took > 2 * BATCH_TIME)
        self->batch = (self->batch + 1) / 2;
    else if (took < BATCH_TIME && !self->idle && self->batch < LARGEST_BATCH)
        self->batch += self->batch / 4 + 1;
}

/* A cancelled chain of events travels between workers as fast as the anti-messages that chase it. With little
 * or no delay it stays within any window, so only a cut lets them catch up. */
static bool is_thrashing(const worker *self) {
    return self->undone > MOST_UNDONE && 2 * self->undone > self->handled;
}

static bool has_done_enough(const worker *self, bool late) {
    return late || self->handled > MOST_EVENTS || self->history.bytes > MOST_BYTES || is_thrashing(self);
}

static bool run_batch(worker *self, int64_t deadline) {
    int64_t started = clock_now();
    size_t handled = self->handled;
    self->outcome = turn_guard(&self->turn, handle_batch, self);
    if (self->outcome != TURN_DONE) {
        self->idle = false;
        self->failure = self->turn.error;
        self->failed = self->outcome == TURN_FAILED && !self->speculating;
        if (self->outcome == TURN_ABANDONED)
            sched_yield(); /* for the worker that holds the person */
        return !self->failed && !self->line->starved;
    }
    int64_t now = clock_now();
    fit_batch(self, now - started);
    /* Workers that pass events to and fro are idle after every batch, while their histories grow. */
    bool more_may_come = self->handled > handled && (self->speculating || !self->idle);
    self->overfull = more_may_come && has_done_enough(self, now > deadline);
    self->idle &= !self->overfull;
    return !self->line->starved;
}

static void commit(turn *now, void *self) {
    (void)now;
    history_commit(self);
}

static void free_person(worker *self, person *who) { shelf_give(&self->shelf, who, person_span(who)); }

static void free_people(worker *self) {
    for (size_t i = 0; i < BUFFER_COUNT(person *, &self->unborn); i++)
        free_person(self, BUFFER_ITEMS(person *, &self->unborn)[i]);
    self->unborn.size = 0;
    departure *all = BUFFER_ITEMS(departure, &self->departed);
    size_t kept = 0;
    for (size_t i = 0; i < BUFFER_COUNT(departure, &self->departed); i++)
        if (all[i].time < self->limit.time || self->limit.order == UINT64_MAX)
            free_person(self, all[i].who);
        else
            all[kept++] = all[i];
    self->departed.size = kept * sizeof *all;
}

static bool ends_step(const worker *self) {
    return self->limit.time == (double)(self->line->step + 1) && self->limit.order == UINT64_MAX;
}

static void work_round(worker *self) {
    int64_t deadline = clock_after(self->speculating ? MOST_TIME : AIMED_TIME);
    bool going = true;
    while ((going = run_batch(self, deadline)) && (!self->idle || (self->speculating && notices_await(self))))
        continue;
    if (!going || self->line->starved) {
        worker_wake_all(self, self->line->bound_count);
        return;
    }
    if (self->speculating && turn_guard(&self->turn, commit, self) != TURN_DONE)
        self->line->starved = true;
    free_people(self);
    if (self->line->counting && ends_step(self) && !self->failed)
        timeline_count(self->line, self->number, self->counted);
}

/* ---- The other workers' actors ---- */

static bool has_orders(const worker *self) { return self->box.summoned || self->line->dismissed; }

static void serve(hy_actor *actor, void *state, const hy_mail *mail) {
    worker *self = state;
    if (mail->kind == MAIL_LEAVE) {
        hy_actor_reply(actor, mail, NULL, 0);
        hy_actor_exit(actor);
    }
    if (mail->kind != MAIL_WORK)
        return;
    self->actor = actor;
    for (worker_await(self, has_orders); atomic_exchange(&self->box.summoned, false);
         worker_await(self, has_orders)) {
        work_round(self);
        if (--self->line->unfinished == 0)
            worker_wake(self, &self->line->workers[0]);
    }
}

static const hy_behaviour event_worker = {.name = "event worker", .handle = serve};

static int usable_cores(void) {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) ? CPU_SETSIZE : CPU_COUNT(&cores);
}

bool rounds_hire(timeline *line) {
    hy_actor *actor = line->workers[0].actor = line->context->team->self;
    line->workers[0].address = hy_actor_address(actor);
    line->crowded = line->worker_count > hy_runtime_threads(hy_actor_runtime(actor)) ||
                    line->worker_count > usable_cores();
    line->dismissed = false;
    for (worker *other = line->workers + 1; other < line->workers + line->worker_count; other++)
        if (!(other->address = hy_actor_spawn(actor, &event_worker, other)) ||
            !hy_actor_send(actor, other->address, MAIL_WORK, NULL, 0))
            return fault_out_of_memory(line->context->error);
    return true;
}

void rounds_dismiss(timeline *line) {
    line->dismissed = true;
    worker_wake_all(line->workers, line->worker_count);
    for (worker *other = line->workers + 1; other < line->workers + line->worker_count; other++) {
        if (other->address)
            hy_actor_call(line->workers[0].actor, other->address, MAIL_LEAVE, NULL, 0, HY_FOREVER);
        other->address = 0;
    }
}

/* ---- The conductor's part ---- */

static double choose_limit(timeline *line) {
    double end = (double)(line->step + 1);
    if (line->bound_count == 1)
        return end;
    double start = timeline_earliest(line);
    return start >= end ? end : fmin(end, start + (end - start) / ceil((end - start) / line->window));
}

static void give_orders(timeline *line, double limit, bool sampling) {
    line->round++;
    line->active = line->bound_count;
    line->unfinished = line->bound_count - 1;
    for (worker *one = line->workers; one < line->workers + line->bound_count; one++) {
        one->turn.agent.step = line->step + 1;
        one->limit = stamp_ending(limit);
        one->speculating = line->bound_count > 1;
        one->sampling = sampling;
        one->handled = one->undone = one->history.bytes = 0;
        one->box.active = true;
    }
    for (int i = 1; i < line->bound_count; i++)
        line->workers[i].box.summoned = true;
    worker_wake_all(line->workers, line->bound_count);
}

static bool all_finished(const worker *self) { return !self->line->unfinished; }

static void fit_window(timeline *line, int64_t rolled_back, int64_t took) {
    size_t handled = 0;
    bool large = took > AIMED_TIME;
    for (const worker *one = line->workers; one < line->workers + line->bound_count; one++) {
        handled += one->handled;
        large |= one->handled > AIMED_EVENTS || one->history.bytes > AIMED_BYTES;
    }
    bool few = handled < (size_t)FEWEST_EVENTS * (size_t)line->bound_count;
    double waste = few ? 0 : (double)rolled_back / (double)handled;
    line->window *= large || waste > 0.1 ? 0.8 : waste < 0.04 ? 1.1 : 1;
    line->window = fmin(1, fmax(0x1p-40, line->window));
}

static bool check_workers(const timeline *line) {
    if (line->starved)
        return timeline_report_starving(line);
    for (const worker *one = line->workers; one < line->workers + line->bound_count; one++)
        if (one->failed)
            return fault_set(line->context->error, FAULT_RUN, "%s", one->failure.text);
    return true;
}

bool rounds_run(timeline *line, bool sampling) {
    worker *first = line->workers;
    int64_t started = clock_now(), rolled_back = timeline_counts(line).rolled_back;
    give_orders(line, choose_limit(line), sampling);
    work_round(first);
    worker_await(first, all_finished);
    if (first->speculating)
        fit_window(line, timeline_counts(line).rolled_back - rolled_back, clock_now() - started);
    if (!check_workers(line))
        return false;
    line->committed_until = first->limit.time;
    line->within_step = !ends_step(first);
    return true;
}
