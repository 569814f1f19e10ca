/* What each strategy promises about order, visibility and messages. */
#include "tests/support/sketch.h"

#include <stdatomic.h>
#include <time.h>

enum { AGENTS = 12 };

static void follow_previous(hy_agent *self) {
    const probe *previous = hy_read(self, hy_id_of(self) - 1);
    probe_of(self)->a = previous ? previous->a + 1 : 1;
}

static void changes_show_in_the_next_step(void **state) {
    trial_result *run = sketch_run((sketch){AGENTS, .update = follow_previous}, way(state, 3));
    assert_near(probe_after(run, AGENTS - 1)->a, 3, 0);
    trial_free(run);
}

static void changes_show_at_once(void **state) {
    trial_result *run = sketch_run((sketch){AGENTS, .update = follow_previous}, way(state, 1));
    assert_near(probe_after(run, AGENTS - 1)->a, AGENTS, 0);
    trial_free(run);
}

static void change_and_check(hy_agent *self) {
    probe *me = probe_of(self);
    me->a++;
    for (hy_id id = 0; id < 200; id += 7) {
        const probe *other = hy_read(self, id);
        if (other->a != -other->b || other->hidden != 0)
            hy_fail(self, "it saw a torn state, or a secret");
    }
    HY_EACH_NEIGHBOUR (const probe, other, self, 1)
        if (other->a != -other->b || other->hidden != 0)
            hy_fail(self, "it found a torn state, or a secret");
    me->hidden++;
    me->b--;
}

static void others_see_whole_states_without_secrets(void **state) {
    trial_result *run = sketch_run((sketch){200, .update = change_and_check}, way(state, 40));
    for (int step = 0; step <= 40; step++) /* a row holds each agent at its own step of that number */
        assert_near(trial_metric(run, "sum", step), 200 * step, 0);
    assert_near(probe_after(run, 7)->hidden, 40, 0);
    trial_free(run);
}

enum { ORDER_STEPS = 1200 };
static int turns[ORDER_STEPS][AGENTS], turn_count;

static void note_turn(hy_agent *self) {
    if (turn_count / AGENTS != hy_step(self) - 1)
        hy_fail(self, "a step has the wrong number of turns");
    turns[turn_count / AGENTS][turn_count % AGENTS] = (int)hy_id_of(self);
    turn_count++;
    probe_of(self)->b = -(double)(hy_id_of(self) % 3);
    double draw = hy_random(self);
    if (draw == probe_of(self)->a)
        hy_fail(self, "two of its turns drew the same number");
    probe_of(self)->a = draw;
}

static void record_order(update_order order) {
    turn_count = 0;
    trial_free(sketch_run((sketch){AGENTS, .update = note_turn},
                          (trial){.settings = {STRATEGY_SEQUENTIAL, order, .steps = ORDER_STEPS}}));
    assert_int_equal(turn_count, ORDER_STEPS * AGENTS);
}

static void fixed_and_sorted_orders_are_as_stated(void **state) {
    (void)state;
    static const int by_id[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11},
                     by_key[] = {2, 5, 8, 11, 1, 4, 7, 10, 0, 3, 6, 9};
    record_order(ORDER_FIXED);
    assert_memory_equal(turns[ORDER_STEPS - 1], by_id, sizeof by_id);
    record_order(ORDER_SORTED);
    assert_memory_equal(turns[0], by_id, sizeof by_id);
    assert_memory_equal(turns[1], by_key, sizeof by_key);
}

/* Also asserts that each agent takes each place about as often: chi-squared has at most 132 degrees of
 * freedom. */
static double share_left_out(void) {
    int places[AGENTS][AGENTS] = {0}, left_out = 0;
    for (int step = 0; step < ORDER_STEPS; step++) {
        unsigned seen = 0;
        for (int place = 0; place < AGENTS; place++) {
            places[place][turns[step][place]]++;
            seen |= 1U << turns[step][place];
        }
        left_out += AGENTS - __builtin_popcount(seen);
    }
    double chi_squared = 0, each = (double)ORDER_STEPS / AGENTS;
    for (int i = 0; i < AGENTS; i++)
        for (int place = 0; place < AGENTS; place++)
            chi_squared += pow(places[i][place] - each, 2) / each;
    assert_near(chi_squared, 132, 70);
    return (double)left_out / (ORDER_STEPS * AGENTS);
}

static void shuffled_order_permutes_and_random_order_picks_with_replacement(void **state) {
    (void)state;
    record_order(ORDER_SHUFFLED);
    assert_near(share_left_out(), 0, 0);
    record_order(ORDER_RANDOM);
    assert_near(share_left_out(), pow(1 - 1.0 / AGENTS, AGENTS), 0.015);
}

static void write_to_next(hy_agent *self) {
    for (int number = 1; number <= 3 && hy_step(self) == 1; number++)
        hy_send(self, (hy_id_of(self) + 1) % AGENTS, &number, sizeof number);
}

static void read_in_order(hy_agent *self, const hy_message *message) {
    if ((message->from + 1) % AGENTS != hy_id_of(self) || message->size != sizeof(int))
        hy_fail(self, "it got somebody else's message");
    probe_of(self)->a = 10 * probe_of(self)->a + *(const int *)message->data;
    probe_of(self)->b = (double)hy_step(self);
}

static void one_senders_messages_arrive_in_order(void **state) {
    trial_result *run =
        sketch_run((sketch){AGENTS, .update = write_to_next, .receive = read_in_order}, way(state, 2));
    bool in_turn = way(state, 0).settings.strategy == STRATEGY_SEQUENTIAL;
    for (hy_id id = 0; id < AGENTS; id++) {
        assert_near(probe_after(run, id)->a, 123, 0);
        assert_near(probe_after(run, id)->b, in_turn && id > 0 ? 1 : 2, 0);
    }
    assert_int_equal(run->end->pending, 0);
    trial_free(run);
}

static void ask_and_check(hy_agent *self) {
    hy_id other = (hy_id_of(self) + 1) % AGENTS;
    double asked = ((const probe *)hy_read(self, other))->b;
    probe_of(self)->a = 5;
    hy_send(self, other, "?", 1);
    if (probe_of(self)->a != 6 || ((const probe *)hy_read(self, other))->b != asked + 1)
        hy_fail(self, "the question or the answer did not arrive inside the send");
    hy_tally(self, SKETCH_TOTAL, 1);
}

static void answer(hy_agent *self, const hy_message *message) {
    if (message->size == 0) {
        probe_of(self)->a++;
        return;
    }
    probe_of(self)->b++;
    hy_send(self, message->from, NULL, 0);
}

static const trial immediate = {.settings = {STRATEGY_SEQUENTIAL, .messages = MESSAGES_IMMEDIATE},
                                .may_fail = true};

static void an_immediate_message_is_handled_inside_the_send(void **state) {
    trial_result *run =
        sketch_run((sketch){AGENTS, .update = ask_and_check, .receive = answer}, way(state, 2));
    assert_string_equal(run->end->error.text, "");
    assert_near(trial_last(run, "total"), 2 * AGENTS, 0);
    assert_int_equal(run->end->pending, 0);
    trial_free(run);
}

static void echo(hy_agent *self, const hy_message *message) { hy_send(self, message->from, NULL, 0); }

static void runaway_recursion_is_an_error(void **state) {
    trial_assert_fails(sketch_run((sketch){AGENTS, .update = write_to_next, .receive = echo}, way(state, 1)),
                       "immediate");
}

static void stand_in_a_row(hy_agent *self) { hy_move_to(self, hy_id_of(self)); }
static void step_down(hy_agent *self) { hy_claim_move(self, hy_here(self) + 10); }
static void greet(hy_agent *self) { hy_send(self, 1 - hy_id_of(self), "?", 1); }

static void greet_back(hy_agent *self, const hy_message *message) {
    probe_of(self)->a += 1 + hy_claims(self);
    if (message->size)
        hy_send(self, message->from, NULL, 0);
}

static void a_reply_reaches_an_agent_that_has_just_won_a_move(void **state) {
    trial_result *run = sketch_run((sketch){2, .grid_flags = HY_EXCLUSIVE, .init = stand_in_a_row,
                                            .update = step_down, .settle = greet, .receive = greet_back},
                                   way(state, 3));
    assert_string_equal(run->end->error.text, "");
    for (hy_id id = 0; id < 2; id++) {
        assert_int_equal(probe_after(run, id)->y, 3);
        assert_near(probe_after(run, id)->a, 6, 0);
    }
    trial_free(run);
}

static void one_of_each_type(hy_world *world, const void *given) {
    (void)given;
    hy_grid(world, 10, 10, 0);
    hy_network(world, 0);
    hy_populate(world, 0, 1);
    hy_populate(world, 1, 1);
    hy_link_at_random(world, 1);
}

static void doom_and_measure(hy_agent *self) {
    hy_agents others = hy_linked(self);
    hy_send(self, 1, NULL, 0);
    probe_of(self)->a = hy_offsets_to(self, others).x[0];
}

static void perish(hy_agent *self, const hy_message *message) {
    (void)message;
    hy_die(self);
}

static void what_a_query_found_outlasts_a_death(void **state) {
    static const hy_model pair = {
        HY_MODEL("pair"), .setup = one_of_each_type,
        .types = {{"hunter",
                   sizeof(probe),
                   {{HY_FIELD(probe, x)}, {HY_FIELD(probe, y)}, {HY_FIELD(probe, a)}},
                   .init = stand_in_a_row,
                   .update = doom_and_measure},
                  {"prey",
                   sizeof(probe),
                   {{HY_FIELD(probe, x)}, {HY_FIELD(probe, y)}},
                   .init = stand_in_a_row,
                   .receive = perish}}};
    trial how = way(state, 1);
    how.model = &pair;
    trial_result *run = trial_run(&how);
    assert_string_equal(run->end->error.text, "");
    assert_int_equal(run->end->agents, 1);
    assert_near(probe_after(run, 0)->a, 1, 0);
    trial_free(run);
}

static void immediate_messages_need_the_sequential_strategy(void **state) {
    trial how = way(state, 1);
    how.settings.messages = MESSAGES_IMMEDIATE;
    how.may_fail = true;
    trial_result *run = sketch_run((sketch){.agents = 1}, how);
    assert_int_equal(run->end->error.kind, FAULT_INPUT);
    trial_assert_fails(run, "sequential");
}

static void read_clock(hy_agent *self) {
    double offset = hy_time(self) - (double)hy_step(self);
    if (hy_step(self) > 1 && fabs(offset - probe_of(self)->a) > 1e-12)
        hy_fail(self, "its offset changed");
    probe_of(self)->a = offset;
}

static void each_clock_keeps_an_offset_below_the_setting(void **state) {
    trial how = way(state, 3);
    how.settings.time_offset = 0.5;
    trial_result *run = sketch_run((sketch){2000, .update = read_clock}, how);
    assert_near(trial_last(run, "least"), 0.005, 0.005);
    assert_near(trial_last(run, "most"), 0.495, 0.005);
    assert_near(trial_last(run, "sum") / 2000, 0.25, 0.015);
    trial_free(run);
}

static void count_up(hy_agent *self) { probe_of(self)->a += hy_global(self, 0); }

static void double_the_sum(hy_world *world, const void *given) {
    (void)given;
    hy_globals(world)[0] = hy_steps_done(world) ? hy_measured(world, 2) / AGENTS : 1;
}

static bool sum_is_large(const hy_world *world, const void *given) {
    (void)given;
    return hy_measured(world, 2) > 100 * AGENTS;
}

static void globals_are_set_between_steps_until_the_model_stops(void **state) {
    trial_result *run =
        sketch_run((sketch){AGENTS, .update = count_up, .between = double_the_sum, .stop = sum_is_large},
                   way(state, 50));
    assert_int_equal(run->end->ending, ENDED_CONDITION);
    assert_int_equal(run->end->steps, 8);
    assert_near(probe_after(run, 3)->a, 128, 0);
    trial_free(run);
}

static void stop_at_five(hy_agent *self) {
    probe_of(self)->a++;
    if (hy_id_of(self) == 2 && hy_step(self) == 5)
        hy_stop(self);
}

static void an_agent_can_stop_the_run_after_a_whole_step(void **state) {
    trial how = way(state, 50);
    how.settings.row_every = 2;
    trial_result *run = sketch_run((sketch){AGENTS, .update = stop_at_five}, how);
    assert_int_equal(run->end->ending, ENDED_CONDITION);
    assert_int_equal(run->row_count, 4);
    assert_near(trial_metric(run, "sum", 5), 5 * AGENTS, 0);
    trial_free(run);
}

static void a_world_with_nobody_runs(void **state) {
    trial_result *run = sketch_run((sketch){.layer.initial = 2}, way(state, 3));
    assert_int_equal(run->end->steps, 3);
    assert_near(trial_last(run, "count") + trial_last(run, "sum") + trial_last(run, "layer"), 200, 0);
    assert_true(isnan(trial_last(run, "least")));
    trial_free(run);
}

static _Atomic int64_t steps_done[AGENTS], widest_lead;

/* Agent 0 dawdles, and the others measure how far ahead of it they are. */
static void race_ahead(hy_agent *self) {
    if (hy_id_of(self) == 0)
        nanosleep(&(struct timespec){.tv_nsec = 2000000}, NULL);
    for (int other = 0; other < AGENTS; other++) {
        int64_t lead = hy_step(self) - steps_done[other], widest = widest_lead;
        while (lead > widest && !atomic_compare_exchange_weak(&widest_lead, &widest, lead))
            continue;
    }
    steps_done[hy_id_of(self)] = hy_step(self);
}

/* That the limit is reached is up to the threads, so it has many tries. */
static void actors_run_ahead_by_max_lead_and_no_more(void **state) {
    trial how = way(state, 16);
    for (how.settings.max_lead = 1; how.settings.max_lead <= 7; how.settings.max_lead += 3) {
        widest_lead = 0;
        for (int tries = 0; tries < 200 && widest_lead < how.settings.max_lead; tries++) {
            for (int id = 0; id < AGENTS; id++)
                steps_done[id] = 0;
            trial_free(sketch_run((sketch){AGENTS, .update = race_ahead}, how));
        }
        assert_int_equal(widest_lead, how.settings.max_lead);
    }
}

static void lose_value(hy_agent *self) { probe_of(self)->a = hy_id_of(self) || hy_step(self) > 1 ? NAN : 3; }

static void extremes_pass_over_nan_unless_there_is_nothing_else(void **state) {
    trial_result *run = sketch_run((sketch){AGENTS, .update = lose_value}, way(state, 2));
    assert_near(trial_metric(run, "most", 1), 3, 0);
    assert_true(isnan(trial_last(run, "least")) && isnan(trial_last(run, "most")));
    trial_free(run);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST_PARALLEL(changes_show_in_the_next_step),
        TEST_WAY(changes_show_at_once, in_sequence),
        TEST_EVERY_WAY(others_see_whole_states_without_secrets),
        cmocka_unit_test(fixed_and_sorted_orders_are_as_stated),
        cmocka_unit_test(shuffled_order_permutes_and_random_order_picks_with_replacement),
        TEST_PARALLEL(one_senders_messages_arrive_in_order),
        TEST_WAY(one_senders_messages_arrive_in_order, in_sequence),
        TEST_WAY(an_immediate_message_is_handled_inside_the_send, immediate),
        TEST_WAY(runaway_recursion_is_an_error, immediate),
        TEST_WAY(a_reply_reaches_an_agent_that_has_just_won_a_move, immediate),
        TEST_WAY(what_a_query_found_outlasts_a_death, immediate),
        TEST_WAY(immediate_messages_need_the_sequential_strategy, in_parallel),
        TEST_WAY(immediate_messages_need_the_sequential_strategy, as_actors),
        TEST_EVERY_WAY(each_clock_keeps_an_offset_below_the_setting),
        TEST_IN_STEPS(globals_are_set_between_steps_until_the_model_stops),
        TEST_IN_STEPS(an_agent_can_stop_the_run_after_a_whole_step),
        TEST_WAY(actors_run_ahead_by_max_lead_and_no_more, as_actors),
        TEST_WAY(actors_run_ahead_by_max_lead_and_no_more, as_actors_on_nodes),
        TEST_EVERY_WAY(a_world_with_nobody_runs),
        TEST_EVERY_WAY(extremes_pass_over_nan_unless_there_is_nothing_else),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
