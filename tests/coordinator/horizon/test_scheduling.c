/* What horizons refuse, and who is updated when. */
#include "runtime/clock.h"
#include "tests/coordinator/horizon/plans.h"
#include "tests/models/models.h"
#include "tests/support/sketch.h"

#include <sched.h>
#include <stdatomic.h>

enum { WIDTH = 4000, MOST_AGENTS = 10 };

/* What the agents of a run have done, for the test's eyes. */
static _Atomic int64_t reached[MOST_AGENTS], widest_gap;

static void bound(hy_world *world) {
    hy_bound_speed(world, 0, 1);
    hy_bound_range(world, 0, 0, 3);
    hy_bound_range(world, 0, HY_CELLS, HY_UNAWARE);
}

static trial_result *run_row(sketch what, const char *agents, run_settings plan, int nodes) {
    for (int i = 0; i < MOST_AGENTS; i++)
        reached[i] = 0;
    widest_gap = 0;
    what.width = WIDTH;
    what.height = 1;
    what.setup = what.setup ? what.setup : bound;
    plan.schedule = plan.schedule ? plan.schedule : SCHEDULE_HORIZON;
    return sketch_run(what,
                      (trial){.settings = plan, .nodes = nodes, .agents_text = agents, .may_fail = true});
}

static const char *const far_apart = "x,y\n10,0\n3000,0\n";

static void a_model_without_bounds_is_told_what_to_declare(void **state) {
    (void)state;
    for (schedule kind = SCHEDULE_HORIZON; kind <= SCHEDULE_RESPLIT; kind++) {
        trial how = {.settings = {.steps = 1, .schedule = kind}, .may_fail = true};
        if (kind == SCHEDULE_HORIZON) /* a sketch has links, which are enough to resplit by */
            trial_assert_fails(sketch_run((sketch){.agents = 2}, how), "hy_bound_speed");
        how.model = trial_model("heroes");
        trial_assert_fails(trial_run(&how), "hy_bound_range");
        how.model = trial_model("wealth");
        trial_assert_fails(trial_run(&how), "has no space");
    }
}

static void leap(hy_agent *self) { probe_of(self)->x += hy_id_of(self) == 1 && hy_step(self) == 9 ? 2 : 1; }
static void peer(hy_agent *self) {
    hy_neighbours(self, 0, hy_id_of(self) == 1 && hy_step(self) == 9 ? 4 : 3);
}

static void shout(hy_agent *self) {
    if (hy_id_of(self) == 1 && hy_step(self) == 9)
        hy_send(self, 0, NULL, 0);
}

static void a_broken_bound_names_the_agent(void **state) {
    (void)state;
    for (int plan = 0; plan < 3 * 2 * POLICIES; plan++) {
        int nodes = 1 + plan % 3;
        run_settings how = {.steps = 30, .schedule = SCHEDULE_HORIZON + plan / 3 % 2, .policy = plan / 6};
        trial_assert_fails(run_row((sketch){.update = leap}, far_apart, how, nodes),
                           "1, step 9: it moved 2 in one phase, past its declared speed of 1");
        trial_assert_fails(run_row((sketch){.update = peer}, far_apart, how, nodes),
                           "1, step 9: it reached 4");
        trial_assert_fails(run_row((sketch){.update = shout}, far_apart, how, nodes),
                           "1, step 9: it reached 2990");
    }
}

/* Agent 0 always asks to go first. */
static void hurry(hy_agent *self) {
    hy_id id = hy_id_of(self);
    hy_neighbours(self, 0, 3);
    hy_prioritise(self, id == 0);
    probe_of(self)->a++;
    reached[id] = hy_step(self);
    if (id == 0 && reached[0] - reached[1] > widest_gap)
        widest_gap = reached[0] - reached[1];
}

static bool after_100(const hy_world *world, const void *params) {
    (void)params;
    return hy_steps_done(world) == 100;
}

static void max_lead_ends_a_run_whatever_the_priorities(void **state) {
    (void)state;
    for (int plan = 0; plan < 3 * RESOLVERS; plan++) {
        run_settings how = {.steps = 1000000000000,
                            .policy = POLICY_GOAL,
                            .resolve = plan / 3,
                            .max_lead = (int64_t[]){1, 7, 500}[plan % 3]};
        trial_result *run = run_row((sketch){.update = hurry, .stop = after_100}, far_apart, how, 1);
        assert_int_equal(widest_gap, how.max_lead);
        assert_int_equal(run->end->steps, 100);
        assert_int_equal(run->end->updates, 200);
        assert_near(probe_after(run, 0)->a, 100, 0);
        trial_free(run);
    }
}

static void only_goal_and_auto_heed_priorities(void **state) {
    (void)state;
    for (policy kind = 0; kind < (policy)POLICIES; kind++) {
        trial_free(run_row((sketch){.update = hurry}, far_apart,
                           (run_settings){.steps = 50, .policy = kind, .max_lead = 20}, 1));
        assert_true(kind == POLICY_GOAL || kind == POLICY_AUTO ? widest_gap == 20 : widest_gap <= 1);
    }
}

static void hurry_and_fall(hy_agent *self) {
    hurry(self);
    if (hy_step(self) == 101)
        hy_fail(self, "too far");
}

static void a_failure_past_the_last_step_does_not_count(void **state) {
    (void)state;
    for (int nodes = 1; nodes <= 2; nodes++) {
        run_settings how = {.steps = 1000, .max_lead = 500};
        trial_result *run =
            run_row((sketch){.update = hurry_and_fall, .stop = after_100}, far_apart, how, nodes);
        assert_int_equal(run->end->ending, ENDED_CONDITION);
        assert_true(nodes > 1 || reached[0] == 101);
        trial_free(run);
        trial_assert_fails(run_row((sketch){.update = hurry_and_fall}, far_apart, how, nodes),
                           "step 101: too far");
    }
}

/* Agent 2 keeps its node busy in the first step, until agent 0 of the other node has done 40. */
static void dawdle(hy_agent *self) {
    hy_neighbours(self, 0, 3);
    int64_t deadline = clock_after(60 * SECOND);
    while (hy_id_of(self) == 2 && hy_step(self) == 1 && reached[0] < 40 && clock_now() < deadline)
        sched_yield();
    if (hy_id_of(self) == 2 && hy_step(self) == 1 && (reached[0] < 40 || reached[1] > 8))
        hy_fail(self, "the others are at steps %d and %d", (int)reached[0], (int)reached[1]);
    reached[hy_id_of(self)] = hy_step(self);
}

static void bound_to_look(hy_world *world) {
    bound(world);
    hy_bound_reach(world, 0, 0, HY_UNAWARE);
}

/* Agent 1 is 11 from agent 2, whose horizon comes into its range after 8 steps. */
static void a_node_updates_what_it_can_while_it_waits(void **state) {
    (void)state;
    for (policy kind = 0; kind < (policy)POLICIES; kind++) {
        if (kind == POLICY_CYCLE)
            continue;
        trial_result *run =
            run_row((sketch){.setup = bound_to_look, .update = dawdle}, "x,y\n10,0\n2000,0\n2011,0\n3000,0\n",
                    (run_settings){.steps = 60, .policy = kind, .max_lead = 50}, 2);
        assert_string_equal(run->end->error.text, "");
        assert_int_equal(run->end->figures[0].agents, 2);
        assert_true(run->end->figures[0].blocked_seconds > 0);
        trial_free(run);
    }
}

static void bound_with_goal(hy_world *world) {
    bound_to_look(world);
    hy_goal(world, 0);
}

/* The goal waits for 100 steps, and the others walk away from it. */
static void part(hy_agent *self) {
    hy_neighbours(self, 0, 3);
    probe_of(self)->x += hy_id_of(self) != 0;
    if (hy_id_of(self) == 0 && hy_step(self) == 100)
        hy_stop(self);
}

/* Agent 1, from 20 away, is out of the way of step 100 once 20 + s > 3 + (99 - s), after s = 42 steps.
 * A closure takes it through the step that it blocked: 18, then 54. */
static void finer_resolvers_move_a_blocker_only_out_of_the_way(void **state) {
    (void)state;
    for (resolver kind = 0; kind < (resolver)RESOLVERS; kind++) {
        trial_result *run =
            run_row((sketch){.setup = bound_with_goal, .update = part}, "x,y\n0,0\n20,0\n3000,0\n",
                    (run_settings){.steps = 1000, .resolve = kind, .max_lead = 1000}, 1);
        assert_true(run->end->partial);
        assert_int_equal(trial_agent(run, 0)->step, 100);
        assert_int_equal(trial_agent(run, 1)->step, kind == RESOLVE_CLOSURE ? 54 : 42);
        assert_int_equal(trial_agent(run, 2)->step, 0);
        trial_free(run);
    }
}

/* Only when everybody has caught up is it known that no such agent has been born. */
static void ask_after_a_stranger(hy_agent *self) {
    hy_neighbours(self, 0, 3);
    if (hy_chance(self, 0.05))
        hy_read(self, FIRST_NEWBORN);
    if (hy_chance(self, 0.2))
        hy_prioritise(self, (double)hy_below(self, 2));
    if (hy_id_of(self) == 0 && hy_step(self) == 200)
        hy_stop(self);
}

static void the_goal_goes_on_after_everybody_had_to_catch_up(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 60; seed++) {
        trial how = {.seed = seed,
                     .nodes = seed % 4 ? 1 : 3,
                     .settings = {.steps = 300,
                                  .schedule = SCHEDULE_HORIZON,
                                  .resolve = seed % RESOLVERS,
                                  .max_lead = seed % 5 * 5}};
        trial_result *run =
            sketch_run((sketch){6, 60, 1, .setup = bound_with_goal, .update = ask_after_a_stranger}, how);
        assert_int_equal(run->end->steps, 200);
        trial_free(run);
    }
}

static void resplitting_keeps_together_those_in_range(void **state) {
    (void)state;
    run_settings how = {.steps = 5, .schedule = SCHEDULE_RESPLIT, .split = SPLIT_RANDOM};
    trial_result *run = run_row((sketch){.update = peer},
                                "x,y\n0,0\n3,0\n6,0\n9,0\n12,0\n15,0\n18,0\n22,0\n25,0\n28,0\n", how, 2);
    int64_t first = run->end->figures[0].updates, second = run->end->figures[1].updates;
    assert_int_equal(first > second ? first : second, 7 * 5);
    assert_int_equal(first + second, 10 * 5);
    trial_free(run);
}

static void resplitting_follows_links(void **state) {
    (void)state;
    static const input_link ring[] = {{3, 8, 1}, {8, 20, 1}, {20, 3, 1}, {40, 41, 1}};
    const trial networks[] = {
        {.model = trial_model("rumor"), .params = "agents=400 blocks=4 cross=0"},
        {.model = trial_model("rumor"), .params = "source=8", .links = ring, .link_count = 4},
        {.model = &society, .params = "directed=true pattern=small_world"},
        {.model = &society, .params = "pattern=scale_free last_step=20"},
        {.model = &governed_society, .params = "pattern=at_random"}};
    for (size_t i = 0; i < sizeof networks / sizeof *networks; i++) {
        trial what = networks[i];
        what.nodes = 4;
        what.settings = (run_settings){.steps = 30, .schedule = SCHEDULE_RESPLIT};
        trial_result *expected = run_in_lockstep(what), *run = trial_run(&what);
        assert_matches(expected, run, &what);
        for (int node = 0; i == 0 && node < 4; node++)
            assert_int_equal(run->end->figures[node].agents, 100);
        trial_free(run);
        trial_free(expected);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_model_without_bounds_is_told_what_to_declare),
                                       cmocka_unit_test(a_broken_bound_names_the_agent),
                                       cmocka_unit_test(max_lead_ends_a_run_whatever_the_priorities),
                                       cmocka_unit_test(only_goal_and_auto_heed_priorities),
                                       cmocka_unit_test(a_failure_past_the_last_step_does_not_count),
                                       cmocka_unit_test(a_node_updates_what_it_can_while_it_waits),
                                       cmocka_unit_test(finer_resolvers_move_a_blocker_only_out_of_the_way),
                                       cmocka_unit_test(the_goal_goes_on_after_everybody_had_to_catch_up),
                                       cmocka_unit_test(resplitting_keeps_together_those_in_range),
                                       cmocka_unit_test(resplitting_follows_links)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
