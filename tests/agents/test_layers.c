/* Layers: diffusion, rules, writes, and random empty cells. */
#include "tests/support/sketch.h"

static void drop_ink(hy_agent *self) {
    *(double *)hy_state(self) = hy_here(self) == 0 || hy_here(self) == 55 ? 48 : 0;
}

static void assert_spreads(void **state, unsigned flags, int inner, int corner) {
    sketch what = {1, .grid_flags = flags, .layer = {.init = drop_ink, .diffusion = 0.5}};
    trial_result *run = sketch_run(what, way(state, 1));
    double share = 24.0 / inner;
    int reached = 0;
    for (int cell = 0; cell < 100; cell++)
        reached += fabs(run->layers[0][cell] - share) < 1e-12;
    assert_int_equal(reached, inner + corner);
    assert_near(run->layers[0][55], 24, 1e-12);
    assert_near(run->layers[0][0], 48 - corner * share, 1e-12);
    trial_free(run);
    run = sketch_run(what, way(state, 600));
    assert_near(trial_last(run, "layer"), 96, 1e-9);
    assert_near(run->layers[0][99], 0.96, 0.01);
    trial_free(run);
}

static void diffusion_shares_evenly_and_loses_nothing(void **state) {
    assert_spreads(state, 0, 8, 3);
    assert_spreads(state, HY_TORUS, 8, 8);
    assert_spreads(state, HY_FOUR_WAY, 4, 2);
    assert_spreads(state, HY_HEXAGONS, 6, 2);
}

static void number_cell(hy_agent *self) { *(double *)hy_state(self) = (double)hy_here(self); }

static void copy_from_above(hy_agent *self) {
    hy_point here = hy_position(self);
    *(double *)hy_state(self) = hy_layer_at(self, 0, hy_cell_at(self, (int64_t)here.x, (int64_t)here.y - 1));
}

static void a_rule_changes_all_cells_at_once(void **state) {
    trial_result *run =
        sketch_run((sketch){1, .grid_flags = HY_TORUS,
                            .layer = {.init = number_cell, .rule = copy_from_above, .reach = 1}},
                   way(state, 3));
    for (int cell = 0; cell < 100; cell++)
        assert_near(run->layers[0][cell], (cell + 70) % 100, 0);
    trial_free(run);
}

static void read_and_add(hy_agent *self) {
    probe_of(self)->a = hy_layer_at(self, 0, 42);
    hy_layer_add(self, 0, 42, 1);
}

static void no_addition_is_lost(void **state) {
    trial_result *run = sketch_run((sketch){500, .update = read_and_add}, way(state, 10));
    assert_near(run->layers[0][42], 5000, 0);
    trial_free(run);
}

static void additions_show_as_the_strategy_says(void **state) {
    trial_result *run = sketch_run((sketch){50, .update = read_and_add}, way(state, 2));
    assert_near(trial_last(run, "least"), 50, 0);
    assert_near(trial_last(run, "most"), way(state, 0).settings.strategy == STRATEGY_PARALLEL ? 50 : 99, 0);
    trial_free(run);
}

static void mark_an_empty_cell(hy_agent *self) {
    hy_cell cell = hy_random_empty_cell(self);
    if (cell != HY_NOWHERE)
        hy_layer_add(self, 0, cell, 1);
}

static void assert_empty_cells_are_picked_evenly(void **state, int agents) {
    trial_result *run = sketch_run((sketch){agents, .grid_flags = HY_EXCLUSIVE, .update = mark_an_empty_cell},
                                   way(state, 50));
    bool taken[100] = {0};
    for (hy_id id = 0; id < agents; id++)
        taken[probe_after(run, id)->y * 10 + probe_after(run, id)->x] = true;
    for (int cell = 0; cell < 100; cell++) {
        double expected = taken[cell] ? 0 : 50.0 * agents / (100 - agents);
        assert_near(run->layers[0][cell], expected, 5 * sqrt(expected));
    }
    trial_free(run);
}

static void a_random_empty_cell_is_any_of_them(void **state) {
    assert_empty_cells_are_picked_evenly(state, 60);
    assert_empty_cells_are_picked_evenly(state, 97);
    assert_empty_cells_are_picked_evenly(state, 100);
}

static void find_cells_on_grid(hy_agent *self) {
    probe_of(self)->a = (double)hy_cell_under(self, (hy_point){.x = -0.5, .y = 2.9});
    probe_of(self)->b = (double)hy_cell_under(self, (hy_point){.x = 9.99, .y = 0.5});
    probe_of(self)->hidden = (double)hy_cell_under(self, (hy_point){.x = NAN});
}

static void make_pond(hy_world *world, const void *given) {
    (void)given;
    hy_continuous(world, 2.5, 3, 0, HY_TORUS);
    hy_populate(world, 0, 1);
}

static void find_cells_in_pond(hy_agent *self) {
    if (hy_cell_under(self, (hy_point){.x = -0.25, .y = 1.5}) != 5 ||
        hy_cell_under(self, (hy_point){.x = 2.75, .y = -0.1}) != 6 ||
        hy_cell_under(self, hy_position(self)) != hy_here(self))
        hy_fail(self, "it found the wrong cell");
}

static void a_point_lies_over_a_cell_or_nowhere(void **state) {
    for (unsigned flags = 0; flags <= HY_TORUS; flags++) {
        trial_result *run =
            sketch_run((sketch){1, .grid_flags = flags, .update = find_cells_on_grid}, way(state, 1));
        assert_near(probe_after(run, 0)->a, flags ? 29 : HY_NOWHERE, 0);
        assert_near(probe_after(run, 0)->b, 9, 0);
        assert_near(probe_after(run, 0)->hidden, HY_NOWHERE, 0);
        trial_free(run);
    }
    static const hy_model pond = {HY_MODEL("pond"), .setup = make_pond,
                                  .types = {{"point",
                                             sizeof(hy_point),
                                             {{HY_FIELD(hy_point, x)}, {HY_FIELD(hy_point, y)}},
                                             .update = find_cells_in_pond}}};
    trial_result *run = trial_run(&(trial){&pond, .settings.steps = 1});
    assert_int_equal(run->end->updates, 1);
    trial_free(run);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST_WAY(a_point_lies_over_a_cell_or_nowhere, in_parallel),
        TEST_EVERY_WAY(diffusion_shares_evenly_and_loses_nothing),
        TEST_EVERY_WAY(a_rule_changes_all_cells_at_once),
        TEST_EVERY_WAY(no_addition_is_lost),
        TEST_REPEATABLE(additions_show_as_the_strategy_says),
        TEST_EVERY_WAY(a_random_empty_cell_is_any_of_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
