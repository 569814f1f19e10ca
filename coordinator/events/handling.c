#include "coordinator/events/handling.h"

#include "coordinator/events/history.h"
#include "coordinator/events/notices.h"
#include "coordinator/events/people.h"

/* ---- The model interface ---- */

worker *handling_worker(hy_agent *agent, const char *call) {
    turn *now = (turn *)agent;
    if (now->senses != &event_senses)
        turn_fail(now, "%s is for the event strategy, which needs a model that says .events = true", call);
    return now->engine;
}

uint32_t handling_rank(worker *self, hy_id id, const char *call) {
    int64_t rank = timeline_rank(self->line, id);
    if (rank < 0)
        turn_fail(&self->turn, "%s: there is no agent %lld", call, (long long)id);
    return (uint32_t)rank;
}

static stamp stamp_after(worker *self, double delay, const char *call) {
    stamp at = {.time = self->now.time + delay, .order = self->rank};
    if (!(delay >= 0 && at.time < INFINITY))
        turn_fail(&self->turn, "%s: a delay must be finite and not negative, not %g", call, delay);
    /* What founders schedule has no event for a cause. */
    if (at.time == self->now.time && self->turn.agent.step) {
        if (stamp_generation(self->now) >= MAX_GENERATION)
            turn_fail(&self->turn, "%s: time stands still at %.17g, after a chain of %d events with no delay",
                      call, at.time, MAX_GENERATION);
        at.order |= (uint64_t)(stamp_generation(self->now) + 1) << 32;
    }
    at.sequence = self->line->processes[self->rank].vitals.sent++;
    return at;
}

void handling_send(worker *self, const event_order *order, const char *call) {
    if (order->size > MAX_EVENT_SIZE || (order->size && !order->data))
        turn_fail(&self->turn, "%s: the data must be at most 1 MB, and not NULL; it has %zu bytes", call,
                  order->size);
    stamp at = stamp_after(self, order->delay, call);
    event *made = shelf_take(&self->shelf, sizeof *made + order->size);
    if (!made)
        worker_starve(self);
    *made = (event){.at = at,
                    .subject = order->subject,
                    .to = order->to,
                    .size = (uint32_t)order->size,
                    .kind = order->kind};
    if (order->size)
        memcpy(made->data, order->data, order->size);
    int receiver = self->line->owners[order->to];
    if (receiver == self->number)
        worker_enqueue(self, queue_entry_of(made));
    else
        notice_send(self, receiver, (notice){.kind = NOTICE_EVENT, .entry = queue_entry_of(made)});
    history_note_sent(self, made, receiver);
    if (self->sampling && order->to != self->rank)
        worker_sample(self, (sample){.from = self->rank, .to = order->to, .kind = SAMPLE_SENT});
}

static void schedule_message(hy_agent *agent, hy_id to, double delay, const void *data, size_t size,
                             const char *call) {
    worker *self = handling_worker(agent, call);
    event_order order = {.to = handling_rank(self, to, call), .delay = delay, .data = data, .size = size};
    handling_send(self, &order, call);
}

void hy_schedule(hy_agent *self, hy_id to, double delay, const void *data, size_t size) {
    schedule_message(self, to, delay, data, size, __func__);
}

static void send_at_once(turn *now, hy_id to, const void *data, size_t size) {
    schedule_message(&now->agent, to, 0, data, size, "hy_send");
}

static _Noreturn void refuse_sight(turn *now) {
    turn_fail(now,
              "under the event strategy an agent cannot look at other agents; ask with hy_schedule, or keep "
              "what they have in common as people, and use hy_share");
}

static hy_agents see_within(turn *now, int type, hy_point centre, double radius) {
    (void)type, (void)centre, (void)radius;
    refuse_sight(now);
}

static const void *see_agent(turn *now, hy_id id, int *type) {
    (void)id, (void)type;
    refuse_sight(now);
}

static bool see_cell(turn *now, hy_cell cell) {
    (void)cell;
    refuse_sight(now);
}

static const agent_link *see_links(turn *now, size_t *count) {
    (void)count;
    refuse_sight(now);
}

const senses event_senses = {
    .within = see_within, .read = see_agent, .empty = see_cell, .links = see_links, .deliver = send_at_once};

/* ---- Turns ---- */

static void begin_turn(worker *self, process *agent) {
    const agent_type *type = &self->line->rules->types[agent->vitals.type];
    hy_id id = timeline_id(self->line, self->rank);
    /* Of the state before, a turn reads the position alone. */
    if (type->placed && agent->vitals.alive)
        agent_place(self->line->rules, type, self->before,
                    agent_position(self->line->rules, type, id, agent->state));
    turn_begin(&self->turn, agent->vitals.type, id, agent->state, self->before);
    self->recent = NULL;
}

static void refuse_stepped_calls(turn *now) {
    if (now->result.wake_at || now->watches.size)
        turn_fail(now,
                  "under the event strategy an agent runs only for its events, so it cannot sleep or watch; "
                  "use hy_schedule");
    if (now->effects.size || now->claims.size)
        turn_fail(
            now, "under the event strategy there are no births or claims; use hy_person_new and hy_schedule");
}

static void end_turn(worker *self, process *agent) {
    turn *now = &self->turn;
    refuse_stepped_calls(now);
    if (now->result.dying) {
        people_check_none(self);
        agent->vitals.alive = false;
    }
    *(self->running ? &self->running->stopping : &self->stopping) |= now->result.stopping;
}

static void run_founder(worker *self, uint32_t rank, void (*function)(turn *now)) {
    process *agent = &self->line->processes[rank];
    self->rank = rank;
    begin_turn(self, agent);
    function(&self->turn);
    end_turn(self, agent);
    turn_keep_tallies(&self->turn);
}

void handle_founding(worker *self, uint32_t rank) { run_founder(self, rank, turn_found_agent); }
void handle_start(worker *self, uint32_t rank) { run_founder(self, rank, turn_start_events); }

void handle_first_shares(worker *self) {
    buffer *others = &self->reading;
    for (event *next; (next = worker_next(self)) && next->at.time == 0;) {
        queue_remove_first(&self->queue);
        self->rank = next->to;
        if (next->kind == EVENT_SHARE || next->kind == EVENT_UNSHARE) {
            people_take(self, next);
            shelf_give(&self->shelf, next, event_span(next));
        } else {
            worker_add(self, others, &next, sizeof(event *));
        }
    }
    for (size_t i = 0; i < BUFFER_COUNT(event *, others); i++)
        worker_enqueue(self, queue_entry_of(BUFFER_ITEMS(event *, others)[i]));
    others->size = 0;
}

static void receive(worker *self, process *agent, const event *next) {
    if (self->running)
        self->running->received = true;
    else
        self->counts.committed++;
    self->turn.salt = agent->vitals.handled++;
    turn_receive(&self->turn,
                 &(hy_message){timeline_id(self->line, stamp_sender(next->at)), next->data, next->size});
    end_turn(self, agent);
}

static void apply(worker *self, const event *next) {
    process *agent = &self->line->processes[next->to];
    self->turn.event_time = next->at.time;
    begin_turn(self, agent);
    if (next->kind != EVENT_MESSAGE && !people_take(self, next))
        return;
    if (agent->vitals.alive)
        receive(self, agent, next);
    else if (self->running)
        self->running->dropped = true;
    else
        self->counts.dropped++;
}

static void handle(worker *self, event *next) {
    self->now = next->at;
    self->rank = next->to;
    self->handled++;
    if (self->speculating)
        history_open(self, next);
    int64_t started = self->sampling ? clock_now() : 0;
    apply(self, next);
    if (self->sampling)
        worker_sample(self, (sample){next->to, next->to, SAMPLE_HANDLED, (float)(clock_now() - started)});
    if (self->speculating) {
        history_close(self);
    } else {
        turn_keep_tallies(&self->turn);
        shelf_give(&self->shelf, next, event_span(next));
    }
}

/* An error may come of a state that will be rolled back, so it waits for the commit. The round is cut there,
 * since what the event left half done is no state to go on from. */
static void recover(worker *self) {
    record *broken = self->running;

    if (self->outcome == TURN_FAILED)
        history_note_failure(self);
    history_close(self);
    if (self->outcome == TURN_FAILED)
        notices_cut(self);
    else
        history_roll_back(self, broken);
}

static event *take_due(worker *self) {
    if (notices_waiting(self))
        notices_read(self);
    event *next = worker_next(self);
    if (!next || stamp_before(&self->limit, &next->at))
        return NULL;
    queue_remove_first(&self->queue);
    const event *after = queue_first(&self->queue);
    if (after)
        __builtin_prefetch(&self->line->processes[after->to], 1);
    return next;
}

void handle_batch(turn *now, void *argument) {
    (void)now;
    worker *self = argument;
    if (self->running)
        recover(self);
    if (self->overfull)
        notices_cut(self);
    self->idle = self->overfull = false;
    for (int done = 0; done < self->batch && !self->idle; done++) {
        event *next = take_due(self);
        if (next)
            handle(self, next);
        self->idle = !next;
    }
    notices_flush(self);
}
