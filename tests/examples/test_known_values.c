/* The bundled models against values that separate programs computed. */
#include "tests/support/trial.h"

#include <stdio.h>

static const run_settings four_strategies[] = {{.strategy = STRATEGY_PARALLEL},
                                               {.strategy = STRATEGY_SEQUENTIAL},
                                               {.strategy = STRATEGY_CONCURRENT, .threads = 2},
                                               {.strategy = STRATEGY_ACTOR, .threads = 2}};

static void assert_series(trial_result *run, const char *metric, const int (*expected)[2], size_t count) {
    for (size_t i = 0; i < count; i++)
        assert_near(trial_metric(run, metric, expected[i][0]), expected[i][1], 0);
    trial_free(run);
}

static void assert_position(trial_result *run, hy_id id, double x, double y) {
    assert_near(trial_field(run, trial_agent(run, id), "x"), x, 1e-9);
    assert_near(trial_field(run, trial_agent(run, id), "y"), y, 1e-9);
    trial_free(run);
}

static void dilemma_in_parallel_counts_the_kaleidoscope(void **state) {
    (void)state;
    static const int expected[][2] = {{0, 9800},  {1, 9792},  {2, 9776},   {3, 9760},
                                      {30, 7364}, {45, 6616}, {217, 3920}, {221, 3440}};
    assert_series(trial_run(&(trial){trial_model("dilemma"), .settings.steps = 221}), "cooperators", expected,
                  8);
}

static void dilemma_in_sequence_sees_changes_at_once(void **state) {
    (void)state;
    static const int expected[][2] = {{1, 9554}, {2, 7414}, {3, 6323}, {30, 5448}, {45, 5178}};
    trial what = {trial_model("dilemma"), .settings = {STRATEGY_SEQUENTIAL, .steps = 45}};
    assert_series(trial_run(&what), "cooperators", expected, 5);
}

static bool mirrors_itself(trial_result *run, int size) {
    bool symmetric = true;
    for (int y = 0; y < size; y++)
        for (int x = 0; x < size; x++) {
            double defects = trial_field(run, trial_agent(run, y * size + x), "defects");
            symmetric &= defects == trial_field(run, trial_agent(run, x * size + y), "defects") &&
                         defects == trial_field(run, trial_agent(run, y * size + size - 1 - x), "defects");
        }
    trial_free(run);
    return symmetric;
}

static void dilemma_is_symmetric_in_parallel_but_not_in_sequence(void **state) {
    (void)state;
    trial what = {trial_model("dilemma"), "size=41", .settings.steps = 15};
    assert_true(mirrors_itself(trial_run(&what), 41));
    what.settings.strategy = STRATEGY_SEQUENTIAL;
    assert_false(mirrors_itself(trial_run(&what), 41));
}

static void life_follows_the_r_pentomino(void **state) {
    (void)state;
    static const int expected[][2] = {{0, 5}, {100, 121}, {300, 132}};
    trial what = {trial_model("life"), "width=64 height=48", .settings.steps = 300,
                  .agents_file = "tests/cases/r-pentomino.csv"};
    assert_series(trial_run(&what), "alive", expected, 3);
}

static void heroes_reach_the_known_positions(void **state) {
    (void)state;
    trial what = {trial_model("heroes"), .settings.steps = 10, .agents_file = "tests/cases/heroes.csv"};
    assert_position(trial_run(&what), 199, 0.117879555, 0.525106030);
    what.settings.strategy = STRATEGY_SEQUENTIAL;
    assert_position(trial_run(&what), 199, 0.115975143, 0.524258189);
}

static void birds_reach_the_known_positions(void **state) {
    (void)state;
    trial what = {trial_model("flocking"), "width=50 radius=7", .settings = {.steps = 5, .threads = 2},
                  .agents_file = "tests/cases/flocking.csv"};
    assert_position(trial_run(&what), 149, 41.093115215, 20.950193830);
    what.settings.strategy = STRATEGY_SEQUENTIAL;
    assert_position(trial_run(&what), 149, 40.897147012, 20.845429095);
}

enum { FOREST_COLUMNS = 60, FOREST_ROWS = 40, FOREST_HEAD = 6 };

static void read_forest(double *fuel) {
    FILE *file = fopen(SOURCE_DIR "/tests/cases/forest.asc", "r");
    assert_non_null(file);
    char line[80];
    for (int i = 0; i < FOREST_HEAD; i++)
        assert_non_null(fgets(line, sizeof line, file));
    for (int i = 0; i < FOREST_COLUMNS * FOREST_ROWS; i++) {
        assert_int_equal(fscanf(file, "%lf", &fuel[i]), 1);
        fuel[i] = fmax(fuel[i], 0);
    }
    fclose(file);
}

static void wildfire_burns_the_same_forest_under_every_strategy(void **state) {
    (void)state;
    double fuel[FOREST_COLUMNS * FOREST_ROWS];
    read_forest(fuel);
    for (int i = 0; i < 4; i++) {
        trial what = {trial_model("wildfire"), .settings = four_strategies[i], .layers = {fuel},
                      .columns = FOREST_COLUMNS, .rows = FOREST_ROWS};
        what.settings.steps = 100000;
        trial_result *run = trial_run(&what);
        assert_int_equal(run->end->ending, ENDED_CONDITION);
        assert_near(trial_last(run, "burnt"), 739, 0);
        assert_near(trial_last(run, "flames"), 0, 0);
        trial_free(run);
    }
}

static buffer read_hartford(void) {
    FILE *file = fopen("/usr/share/doc/python3-networkx/examples/algorithms/hartford_drug.edgelist", "r");
    if (!file)
        skip();
    buffer links = {0};
    for (char line[80]; fgets(line, sizeof line, file);) {
        long long from, to;
        if (sscanf(line, "%lld %lld", &from, &to) == 2)
            BUFFER_PUSH(input_link, &links, {from, to, 1});
    }
    fclose(file);
    return links;
}

static void rumor_crosses_the_hartford_network_level_by_level(void **state) {
    (void)state;
    static const int expected[][2] = {{0, 1},  {1, 4},  {2, 8},    {3, 12},
                                      {4, 21}, {5, 40}, {15, 193}, {25, 193}};
    buffer links = read_hartford();
    trial_result *run = trial_run(&(trial){trial_model("rumor"), "source=1 certain=true",
                                           .settings.steps = 25, .links = BUFFER_ITEMS(input_link, &links),
                                           .link_count = BUFFER_COUNT(input_link, &links)});
    assert_int_equal(run->end->agents, 212);
    assert_true(trial_metric(run, "informed", 14) < 193);
    assert_series(run, "informed", expected, 8);
    buffer_free(&links);
}

static void informed_agents_cost_no_updates(void **state) {
    (void)state;
    trial_result *run = trial_run(&(trial){trial_model("rumor"), "agents=3000", .settings.steps = 60});
    double uninformed = 0;
    for (int step = 0; step < 60; step++)
        uninformed += 3000 - trial_metric(run, "informed", step);
    assert_near((double)run->end->updates, uninformed, 0);
    assert_true(trial_last(run, "informed") > 2900);
    trial_free(run);
}

static void sirs_keeps_its_times_of_illness_and_immunity(void **state) {
    (void)state;
    trial_result *run =
        trial_run(&(trial){trial_model("sirs"), "size=6 infected=1 infection=0", .settings.steps = 12});
    for (int step = 1; step <= 12; step++)
        assert_near(trial_metric(run,
                                 step <= 7    ? "infected"
                                 : step <= 10 ? "recovered"
                                              : "susceptible",
                                 step),
                    36, 0);
    trial_free(run);
}

/* Each infected cell makes one contact, which arrives a step later. */
static void sirs_infects_at_the_stated_rate(void **state) {
    (void)state;
    trial_result *run =
        trial_run(&(trial){trial_model("sirs"), "size=200 infected=0.2", .settings.steps = 2});
    double share = trial_metric(run, "infected", 0) / 40000, escapes = pow(1 - share * 0.3 / 8, 8);
    assert_near(share, 0.2, 0.01);
    assert_near(trial_metric(run, "infected", 1), 40000 * share, 1e-6);
    assert_near(trial_metric(run, "susceptible", 2) / trial_metric(run, "susceptible", 0), escapes, 0.006);
    trial_free(run);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dilemma_in_parallel_counts_the_kaleidoscope),
        cmocka_unit_test(dilemma_in_sequence_sees_changes_at_once),
        cmocka_unit_test(dilemma_is_symmetric_in_parallel_but_not_in_sequence),
        cmocka_unit_test(life_follows_the_r_pentomino),
        cmocka_unit_test(heroes_reach_the_known_positions),
        cmocka_unit_test(birds_reach_the_known_positions),
        cmocka_unit_test(wildfire_burns_the_same_forest_under_every_strategy),
        cmocka_unit_test(rumor_crosses_the_hartford_network_level_by_level),
        cmocka_unit_test(informed_agents_cost_no_updates),
        cmocka_unit_test(sirs_keeps_its_times_of_illness_and_immunity),
        cmocka_unit_test(sirs_infects_at_the_stated_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
