/* Links: given, changed during a run, and generated. */
#include "agents/random.h"
#include "tests/support/sketch.h"

/* Leaves the degree in `a`, and in `b` the digits of each friend and its weight. */
static void list_friends(hy_agent *self) {
    hy_agents friends = hy_linked(self);
    probe *me = probe_of(self);
    me->a = friends.count;
    me->b = 0;
    for (int i = 0; i < friends.count && i < 5; i++)
        me->b = 100 * me->b + 10 * (double)hy_ids(self, friends)[i] + hy_weights(self, friends)[i];
}

static void given_links_have_direction_and_weight(void **state) {
    static const input_link links[] = {{1, 7, 2}, {1, 3, 9}, {7, 3, 4}, {1, 3, 5}};
    trial how = way(state, 1);
    how.links = links;
    how.link_count = 4;
    trial_result *run = sketch_run((sketch){.network_flags = HY_WEIGHTED, .update = list_friends}, how);
    assert_int_equal(run->agent_count, 3);
    assert_near(probe_after(run, 1)->b, 3572, 0);
    assert_near(probe_after(run, 3)->b, 1574, 0);
    trial_free(run);
    run = sketch_run((sketch){.network_flags = HY_WEIGHTED | HY_DIRECTED, .update = list_friends}, how);
    assert_near(probe_after(run, 3)->a, 0, 0);
    assert_near(probe_after(run, 7)->b, 34, 0);
    trial_free(run);
}

enum { ENDS = 30, REPEATS = 40000 };

static double weight_between[ENDS][ENDS];

static void check_weights(hy_agent *self) {
    hy_agents friends = hy_linked(self);
    for (int i = 0; i < friends.count; i++)
        if (hy_weights(self, friends)[i] != weight_between[hy_id_of(self)][hy_ids(self, friends)[i]])
            hy_fail(self, "a link has weight %g, which is not its last", hy_weights(self, friends)[i]);
    probe_of(self)->a = friends.count;
}

/* They fill many pieces. */
static void of_a_repeated_link_the_last_weight_counts(void **state) {
    static input_link links[REPEATS];
    for (int directed = 0; directed <= 1; directed++) {
        for (int i = 0; i < REPEATS; i++) {
            uint64_t bits = scramble((uint64_t)i + 1);
            hy_id from = (hy_id)(bits % ENDS), to = (from + 1 + (hy_id)(bits / ENDS % (ENDS - 1))) % ENDS;
            links[i] = (input_link){from, to, weight_between[from][to] = (double)(bits >> 40)};
            if (!directed)
                weight_between[to][from] = links[i].weight;
        }
        trial how = way(state, 1);
        how.links = links;
        how.link_count = REPEATS;
        trial_result *run = sketch_run(
            (sketch){.network_flags = HY_WEIGHTED | (directed ? HY_DIRECTED : 0), .update = check_weights},
            how);
        assert_near(trial_last(run, "sum"), ENDS * (ENDS - 1), 0);
        trial_free(run);
    }
}

static void link_twice(hy_agent *self) {
    hy_link(self, ENDS - 1 - hy_id_of(self), 100);
    hy_link(self, ENDS - 1 - hy_id_of(self), (double)hy_id_of(self));
}

static void note_weight(hy_agent *self) { probe_of(self)->a = hy_weights(self, hy_linked(self))[0]; }

static void relink(hy_agent *self) { (hy_step(self) == 1 ? link_twice : note_weight)(self); }

static void assert_ends_agree(trial_result *run) {
    for (hy_id id = 0; id < ENDS; id++) {
        double weight = probe_after(run, id)->a;
        assert_true(weight == (double)id || weight == (double)(ENDS - 1 - id));
        assert_near(probe_after(run, ENDS - 1 - id)->a, weight, 0);
    }
    trial_free(run);
}

static void start_linked(hy_agent *self) {
    hy_move_to(self, hy_cell_at(self, 0, hy_id_of(self) / 3));
    link_twice(self);
}

static void two_that_link_each_other_at_once_agree_on_the_weight(void **state) {
    sketch what = {ENDS, .network_flags = HY_WEIGHTED, .init = start_linked, .update = note_weight};
    assert_ends_agree(sketch_run(what, way(state, 1)));
    what.update = relink;
    assert_ends_agree(sketch_run(what, way(state, 8)));
}

static void rewire(hy_agent *self) {
    list_friends(self);
    if (hy_id_of(self) == 1 && hy_step(self) == 1)
        for (hy_id other = 0; other < 6; other++)
            hy_link(self, other, 1);
    if (hy_id_of(self) == 2 && hy_step(self) == 3)
        hy_link(self, 1, 8);
    if (hy_id_of(self) == 3 && hy_step(self) == 3)
        hy_unlink(self, 1);
    if (hy_id_of(self) == 4 && hy_step(self) == 3)
        hy_die(self);
}

static void links_change_at_both_ends_and_hide_the_dead(void **state) {
    trial_result *run =
        sketch_run((sketch){6, .network_flags = HY_WEIGHTED, .update = rewire}, way(state, 4));
    assert_near(probe_after(run, 1)->b, 12851, 0);
    assert_near(probe_after(run, 2)->b, 18, 0);
    assert_near(probe_after(run, 3)->a, 0, 0);
    assert_near(probe_after(run, 5)->b, 11, 0);
    trial_free(run);
}

enum { CROWD = 6000 };

/* Leaves the degree in `a`, and in `b` how many friends are within three places on the ring of ids. */
static void count_friends(hy_agent *self) {
    hy_agents friends = hy_linked(self);
    probe_of(self)->a = friends.count;
    for (int i = 0; i < friends.count; i++)
        probe_of(self)->b += fabs(remainder((double)(hy_ids(self, friends)[i] - hy_id_of(self)), CROWD)) <= 3;
}

static trial_result *generate(void **state, void (*pattern)(hy_world *)) {
    return sketch_run((sketch){CROWD, .setup = pattern, .update = count_friends}, way(state, 1));
}

static double share_with_degree(const trial_result *run, int least, int most) {
    int count = 0;
    for (hy_id id = 0; id < CROWD; id++)
        count += probe_after(run, id)->a >= least && probe_after(run, id)->a <= most;
    return (double)count / CROWD;
}

static void at_random(hy_world *world) { hy_link_at_random(world, 4); }

static void a_random_graph_has_poisson_degrees(void **state) {
    trial_result *run = generate(state, at_random);
    for (int degree = 0; degree < 10; degree++)
        assert_near(share_with_degree(run, degree, degree), pow(4, degree) * exp(-4) / tgamma(degree + 1),
                    0.02);
    trial_free(run);
}

static void small_world(hy_world *world) { hy_link_small_world(world, 6, 0.2); }

static void a_small_world_keeps_most_of_its_ring(void **state) {
    trial_result *run = generate(state, small_world);
    double on_ring = 0;
    for (hy_id id = 0; id < CROWD; id++)
        on_ring += probe_after(run, id)->b;
    assert_near(trial_last(run, "sum") / CROWD, 6, 0.01);
    assert_near(on_ring / (6 * CROWD), 0.8, 0.015);
    trial_free(run);
}

static void scale_free(hy_world *world) { hy_link_scale_free(world, 2); }

/* With m links an agent, a share m(m + 1) / k(k + 1) has degree k or more. */
static void a_scale_free_graph_has_a_power_law_tail(void **state) {
    trial_result *run = generate(state, scale_free);
    for (int degree = 2; degree <= 32; degree *= 2) {
        double expected = 6.0 / (degree * (degree + 1));
        assert_near(share_with_degree(run, degree, CROWD), expected, 4 * sqrt(expected / CROWD));
    }
    trial_free(run);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST_EVERY_WAY(given_links_have_direction_and_weight),
        TEST_EVERY_WAY(of_a_repeated_link_the_last_weight_counts),
        TEST_EVERY_WAY(two_that_link_each_other_at_once_agree_on_the_weight),
        TEST_IN_STEPS(links_change_at_both_ends_and_hide_the_dead),
        TEST_EVERY_WAY(a_random_graph_has_poisson_degrees),
        TEST_WAY(a_small_world_keeps_most_of_its_ring, on_nodes),
        TEST_WAY(a_scale_free_graph_has_a_power_law_tail, on_nodes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
