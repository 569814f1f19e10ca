/* One node's share of a run, from loading to the outcome, as straight-line code in an actor. */
#include "coordinator/baton.h"

#include "runtime/clock.h"

#include <stdlib.h>

static bool take_carry(conductor *leader, const piece *one) {
    const census *totals = (const census *)((const carry *)piece_body(one) + 1);
    if (one->size != sizeof *one + sizeof(carry) + census_size(leader->rules) ||
        totals->gauge_count != leader->rules->metric_count)
        return fault_set(&leader->error, FAULT_INPUT, "the checkpoint has other metrics than the model");
    memcpy(&leader->before, piece_body(one), sizeof(carry));
    memcpy(leader->totals, totals, census_size(leader->rules));
    return leader->before.step >= 0 ||
           fault_set(&leader->error, FAULT_INPUT, "the checkpoint's step is damaged");
}

static bool take_piece(conductor *leader, const buffer *bytes) {
    const piece *one = (const piece *)(void *)bytes->data;
    return piece_check(leader->rules, one, bytes->size, &leader->error) &&
           (one->kind == PIECE_CARRY ? take_carry(leader, one) : leader->kind->load(leader->engine, one));
}

/* False at the end, and after an error. */
static bool next_piece(conductor *leader, buffer *bytes) {
    bytes->size = 0;
    return leader->source.next && team_poll(&leader->everybody) &&
           leader->source.next(leader->source.context, leader->everybody.self, bytes, &leader->error) &&
           bytes->size;
}

static bool load(conductor *leader) {
    team *all = &leader->everybody;
    buffer bytes = {0};
    while (next_piece(leader, &bytes) && take_piece(leader, &bytes)) {
    }
    for (int rank = 1; leader->team != all && rank < all->size; rank++)
        while (team_pass(all, rank, NULL, 0) && team_fetch(all, rank, &bytes) && bytes.size &&
               take_piece(leader, &bytes)) {
        }
    buffer_free(&bytes);
    return !leader->error.kind;
}

/* For the nodes that a one-node run leaves idle. */
static void hand_over_input(conductor *leader) {
    buffer bytes = {0};
    for (bool more = true; more && team_fetch(&leader->everybody, 0, &bytes);) {
        more = next_piece(leader, &bytes);
        team_pass(&leader->everybody, 0, bytes.data, more ? bytes.size : 0);
    }
    buffer_free(&bytes);
}

static void merge_census(void *into, const void *from, size_t size) {
    (void)size;
    census_merge(into, from);
}

static bool share_carry(conductor *leader) {
    if (!team_reduce(leader->team, &leader->before, sizeof(carry), team_merge_bits))
        return false;
    leader->context.resumed = leader->before.present;
    if (!leader->context.resumed)
        return true;
    leader->context.first_step = leader->before.step;
    /* Its row is out already, unless it fell between two. */
    if (leader->settings.row_every <= 1 || leader->before.step % leader->settings.row_every == 0)
        leader->last_row = leader->before.step;
    memcpy(leader->world.globals, leader->before.globals, sizeof leader->world.globals);
    return team_reduce(leader->team, leader->totals, census_size(leader->rules), merge_census);
}

static bool begin(conductor *leader) {
    int64_t began = clock_now();
    int workers = hy_runtime_threads(hy_actor_runtime(leader->team->self));
    int threads = leader->settings.threads > 0 ? leader->settings.threads : workers;
    bool alone = leader->kind->one_thread || leader->settings.schedule == SCHEDULE_SERIAL;
    leader->context = (engine_context){.rules = leader->rules,
                                       .settings = &leader->settings,
                                       .team = leader->team,
                                       .error = &leader->error,
                                       .threads = alone ? 1 : threads,
                                       .globals = leader->world.globals,
                                       .conductor = leader};
    leader->asked.next_checkpoint_time = HY_FOREVER;
    leader->engine = leader->kind->create(&leader->context);
    if (!leader->engine)
        return fault_out_of_memory(&leader->error);
    if (!load(leader) || !share_carry(leader) || !leader->kind->start(leader->engine))
        return false;
    leader->team->figures = (node_figures){0};
    orders_begin(leader, clock_now() - began);
    return true;
}

bool conductor_carry(conductor *leader, carry *now) {
    engine_progress at = leader->kind->progress(leader->engine);
    int64_t counters[] = {at.updates, at.dropped, at.committed, at.rolled_back};
    const carry *before = &leader->before;
    if (!team_sum(leader->team, counters, 4))
        return false;
    *now = (carry){.present = 1,
                   .step = at.step,
                   .stopped = at.stopped || before->stopped,
                   .updates = before->updates + counters[0],
                   .dropped = before->dropped + counters[1],
                   .committed = before->committed + counters[2],
                   .rolled_back = before->rolled_back + counters[3],
                   .seconds = before->seconds + leader->seconds};
    memcpy(now->globals, leader->world.globals, sizeof now->globals);
    return true;
}

node_figures conductor_figures(conductor *leader) {
    engine_progress at = leader->kind->progress(leader->engine);
    node_figures figures = leader->team->figures;
    figures.agents = at.agents;
    figures.updates = at.updates;
    figures.busy_seconds = fmax(0, leader->seconds - figures.blocked_seconds);
    return figures;
}

static bool advance(conductor *leader, const orders *next) {
    int64_t began = clock_now();
    bool advanced = leader->kind->advance(leader->engine, next->until, next->yielding);
    leader->seconds += (double)(clock_now() - began) / SECOND;
    return advanced && !leader->error.kind;
}

static bool checkpoint(conductor *leader) {
    int64_t began = clock_now();
    bool kept = frame_checkpoint(leader);
    orders_checkpointed(leader, clock_now() - began);
    return kept;
}

static bool follow_orders(conductor *leader, outcome *end) {
    for (;;) {
        orders next;
        memset(&next, 0, sizeof next);
        double blocked = leader->team->figures.blocked_seconds;
        rows_flush(leader);
        if ((!leader->team->rank && !orders_decide(leader, &next)) ||
            !team_reduce(leader->team, &next, sizeof next, team_merge_bits) ||
            (next.frame && !frame_live(leader, next.wish)) || (next.checkpoint && !checkpoint(leader)))
            return false;
        /* Only waiting during steps counts; this may have been a pause. */
        leader->team->figures.blocked_seconds = blocked;
        end->ending = next.ending;
        if (next.end)
            return true;
        if (next.until && !advance(leader, &next))
            return false;
    }
}

static bool gather_figures(conductor *leader, outcome *end) {
    team *all = leader->team;
    end->nodes = all->size;
    end->figures[0] = conductor_figures(leader);
    if (all->rank)
        return team_pass(all, 0, end->figures, sizeof(node_figures));
    buffer bytes = {0};
    for (int rank = 1;
         rank < all->size && team_fetch(all, rank, &bytes) && bytes.size == sizeof(node_figures); rank++)
        memcpy(&end->figures[rank], bytes.data, bytes.size);
    buffer_free(&bytes);
    return !leader->error.kind;
}

static bool take_stock(conductor *leader, census *counted, outcome *end) {
    carry now;
    int64_t sums[2] = {0};
    if (!gather_figures(leader, end) || !conductor_carry(leader, &now) ||
        !leader->kind->count(leader->engine, counted, (uint64_t *)&sums[0], &sums[1]) ||
        !team_sum(leader->team, sums, 2) ||
        !team_reduce(leader->team, counted, census_size(leader->rules), merge_census))
        return false;
    rows_measure(leader, counted);
    memcpy(end->metrics, leader->world.metrics, sizeof end->metrics);
    end->partial = leader->kind->progress(leader->engine).partial;
    end->threads = leader->context.threads;
    end->steps = now.step;
    end->agents = counted->agents;
    end->updates = now.updates;
    end->digest = (uint64_t)sums[0];
    end->pending = sums[1];
    end->dropped = now.dropped;
    end->lockstep_updates = end->partial ? counted->agents * now.step : 0;
    end->committed = now.committed;
    end->rolled_back = now.rolled_back;
    end->seconds = now.seconds;
    return true;
}

static bool finish(conductor *leader, outcome *end) {
    census *counted = census_new(leader->rules);
    bool counted_all = counted ? take_stock(leader, counted, end) : fault_out_of_memory(&leader->error);
    free(counted);
    if (!counted_all || end->ending == ENDED_SUSPENDED)
        return counted_all;
    if (!end->partial)
        rows_add(leader, end->steps);
    rows_flush(leader);
    return leader->settings.no_final_frame || !leader->start.observer || frame_final(leader);
}

static void pass_to_everybody(void *context, const hy_mail *mail) { team_take(context, mail); }

static void work(conductor *leader, outcome *end) {
    team *all = &leader->everybody;
    if (leader->start.owner)
        hy_actor_monitor(all->self, leader->start.owner);
    if (leader->start.observer && !all->rank)
        hy_actor_monitor(all->self, leader->start.observer);
    leader->kind =
        team_join(all) ? engine_choose(leader->rules, &leader->settings, all->size, &leader->error) : NULL;
    if (!leader->kind)
        return;
    if (leader->kind->one_node && all->size > 1) {
        leader->alone = (team){.self = all->self,
                               .size = 1,
                               .members = all->members,
                               .error = all->error,
                               .lost = -1,
                               .other_mail = pass_to_everybody,
                               .context = all};
        leader->team = &leader->alone;
    }
    if (leader->team != all && all->rank)
        hand_over_input(leader);
    else if (!begin(leader) || !follow_orders(leader, end) || !finish(leader, end))
        fault_set(&leader->error, FAULT_RUN, "the run failed, for no recorded reason");
    all->finishing = true;
    team_reduce(all, NULL, 0, NULL);
}

static void report(conductor *leader, outcome *end) {
    team *all = &leader->everybody;
    end->lost_node = all->lost;
    end->error = leader->error;
    if (leader->error.kind)
        end->ending = all->lost >= 0 || leader->lost_outsider ? ENDED_LOST : ENDED_FAILED;
    size_t size = sizeof *end + (size_t)end->nodes * sizeof(node_figures);
    rows_flush(leader);
    if (!all->rank && leader->start.observer)
        hy_actor_send(all->self, leader->start.observer, MAIL_END, end, size);
    if (leader->start.owner)
        hy_actor_send(all->self, leader->start.owner, MAIL_END, end, size);
}

static void conduct(conductor *leader) {
    _Alignas(outcome) char room[sizeof(outcome) + MAX_NODES * sizeof(node_figures)] = {0};
    outcome *end = (outcome *)(void *)room;
    team *all = &leader->everybody;
    all->rank = leader->start.rank;
    all->size = leader->start.nodes;
    leader->asked.paused |= leader->start.paused;
    work(leader, end);
    team_tell_failure(all);
    /* The owner may free the schema as soon as it hears of the end. */
    if (leader->engine)
        leader->kind->destroy(leader->engine);
    change_filter_free(leader->changes);
    leader->changes = NULL;
    report(leader, end);
}

static void handle(hy_actor *self, void *state, const hy_mail *mail) {
    conductor *leader = state;
    const run_start *start = mail->data;
    leader->everybody.self = self;
    if (mail->kind != MAIL_START || mail->size != sizeof *start || start->rank < 0 ||
        start->rank >= start->nodes || start->nodes > MAX_NODES) {
        team_take(&leader->everybody, mail);
        return;
    }
    leader->start = *start;
    conduct(leader);
    hy_actor_exit(self);
}

static void release(void *state) {
    conductor *leader = state;
    team_release(&leader->everybody);
    buffer_free(&leader->rows);
    free(leader->totals);
    free(leader);
}

hy_address conductor_spawn(hy_runtime *runtime, const schema *rules, const run_settings *settings,
                           piece_source source) {
    static const hy_behaviour behaviour = {"conductor", handle, release};
    conductor *leader = calloc(1, sizeof *leader);
    if (!leader)
        return 0;
    leader->rules = rules;
    leader->settings = *settings;
    leader->source = source;
    leader->everybody = (team){.members = leader->start.members,
                               .error = &leader->error,
                               .lost = -1,
                               .other_mail = orders_take_mail,
                               .context = leader};
    leader->team = &leader->everybody;
    leader->world = (hy_world){.rules = rules, .error = &leader->error};
    memcpy(leader->world.globals, rules->globals, sizeof rules->globals);
    leader->last_row = -1;
    leader->rows_sent_time = clock_now();
    leader->totals = census_new(rules);
    hy_address address = leader->totals ? hy_runtime_spawn(runtime, &behaviour, leader) : 0;
    if (!address)
        release(leader);
    return address;
}
