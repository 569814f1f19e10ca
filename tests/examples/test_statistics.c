/* The bundled models against published and separately computed statistics. */
#include "tests/support/trial.h"

static double last_of(const trial *what, const char *metric) {
    trial_result *run = trial_run(what);
    double value = trial_last(run, metric);
    trial_free(run);
    return value;
}

static void cooperation_settles_at_nowak_and_mays_share(void **state) {
    (void)state;
    trial_result *run = trial_run(
        &(trial){trial_model("dilemma"), "size=400 defectors=0.1", .seed = 1, .settings = {.steps = 100}});
    double share = 0;
    for (int step = 81; step <= 100; step++)
        share += trial_metric(run, "cooperators", step) / (400 * 400) / 20;
    assert_near(share, 12 * log(2) - 8, 0.01);
    trial_free(run);
}

static void defection_takes_the_grid_in_random_order(void **state) {
    (void)state;
    trial_result *run = trial_run(&(trial){trial_model("dilemma"), "", .seed = 1,
                                           .settings = {STRATEGY_SEQUENTIAL, ORDER_RANDOM, .steps = 300}});
    assert_true(trial_metric(run, "cooperators", 40) > 0);
    assert_near(trial_last(run, "cooperators"), 0, 0);
    trial_free(run);
}

static double share_on_cross(const trial_result *run, double centre) {
    double count = 0;
    for (size_t i = 0; i < run->agent_count; i++)
        count += fabs(trial_field(run, &run->agents[i], "x") - centre) < 0.005 ||
                 fabs(trial_field(run, &run->agents[i], "y") - centre) < 0.005;
    return count / (double)run->agent_count;
}

/* The two lines through the centre are more crowded than like lines to either side. */
static void heroes_form_a_cross_under_every_strategy(void **state) {
    (void)state;
    for (strategy each = STRATEGY_PARALLEL; each <= STRATEGY_ACTOR; each++) {
        trial_result *run = trial_run(&(trial){trial_model("heroes"), "agents=10000", .seed = 1,
                                               .settings = {each, .steps = 500, .threads = 2}});
        assert_true(share_on_cross(run, 0.5) >
                    2 * fmax(share_on_cross(run, 0.45), share_on_cross(run, 0.55)));
        trial_free(run);
    }
}

static void the_share_of_the_broke_depends_on_the_strategy(void **state) {
    (void)state;
    trial what = {trial_model("wealth"), "", .seed = 1,
                  .settings = {STRATEGY_SEQUENTIAL, ORDER_SHUFFLED, MESSAGES_IMMEDIATE, .steps = 300}};
    assert_near(last_of(&what, "broke"), 0.46, 0.02);
    what.settings.order = ORDER_RANDOM;
    assert_near(last_of(&what, "broke"), 0.50, 0.02);
    what.settings = (run_settings){.steps = 300};
    assert_near(last_of(&what, "broke"), 0.74, 0.02);
}

static void schelling_makes_as_many_moves_as_a_plain_loop(void **state) {
    (void)state;
    trial what = {trial_model("schelling"), "", .seed = 1,
                  .settings = {STRATEGY_SEQUENTIAL, ORDER_SHUFFLED, .steps = 20, .no_final_frame = true}};
    double mean = 0;
    for (what.seed = 1; what.seed <= 8; what.seed++)
        mean += last_of(&what, "moves") / 8;
    assert_near(mean, 7050, 400);
    what.params = "size=1000 agents=800000";
    assert_near(last_of(&what, "moves"), 600000, 15000);
}

static void wolves_and_sheep_make_the_known_number_of_updates(void **state) {
    (void)state;
    double mean = 0;
    for (uint64_t seed = 1; seed <= 4; seed++) {
        trial_result *run =
            trial_run(&(trial){trial_model("wolfsheep"), "", .seed = seed,
                               .settings = {STRATEGY_SEQUENTIAL, ORDER_SHUFFLED, .steps = 100}});
        mean += (double)run->end->updates / 4;
        trial_free(run);
    }
    assert_near(mean, 380000, 25000);
}

/* Nothing grows, so fuel that is gone from the last column was burnt. */
static bool fire_crosses(const char *params, uint64_t seed) {
    trial what = {trial_model("wildfire"), params, .seed = seed};
    trial_result *before = trial_run(&what);
    what.settings.steps = 100000;
    trial_result *after = trial_run(&what);
    bool crossed = false;
    for (int y = 0; y < 251; y++)
        crossed |= before->layers[0][y * 251 + 250] != after->layers[0][y * 251 + 250];
    trial_free(before);
    trial_free(after);
    return crossed;
}

static void fires_cross_only_above_the_percolation_threshold(void **state) {
    (void)state;
    for (uint64_t seed = 1; seed <= 5; seed++) {
        assert_false(fire_crosses("density=0.565 fuel=1", seed));
        assert_true(fire_crosses("density=0.62 fuel=1", seed));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cooperation_settles_at_nowak_and_mays_share),
        cmocka_unit_test(defection_takes_the_grid_in_random_order),
        cmocka_unit_test(heroes_form_a_cross_under_every_strategy),
        cmocka_unit_test(the_share_of_the_broke_depends_on_the_strategy),
        cmocka_unit_test(schelling_makes_as_many_moves_as_a_plain_loop),
        cmocka_unit_test(wolves_and_sheep_make_the_known_number_of_updates),
        cmocka_unit_test(fires_cross_only_above_the_percolation_threshold),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
