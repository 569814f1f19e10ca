/* The treefrogs' known answers under every plan, and the updates that a goal saves. */
#include "tests/coordinator/horizon/plans.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct {
    const char *params;
    int64_t steps;
    hy_id goal, mate;
} answer;

/* From a separate program. */
static const answer answers[] = {{"choice=min_threshold", 2657, HY_NOBODY, HY_NOBODY},
                                 {"choice=best_of_n", 1060, HY_NOBODY, HY_NOBODY},
                                 {"goal=15", 106, 15, 29},
                                 {"goal=25", 163, 25, 31}};

static trial frogs(const char *params, uint64_t seed) {
    return (trial){trial_model("treefrogs"), params, seed,
                   .settings = {.steps = 20000, .schedule = SCHEDULE_HORIZON}};
}

static void assert_answer(const answer *right, const trial_result *run) {
    assert_int_equal(run->end->ending, ENDED_CONDITION);
    assert_int_equal(run->end->steps, right->steps);
    if (right->goal == HY_NOBODY)
        assert_int_equal(trial_last(run, "mated"), 10);
    else
        assert_int_equal(trial_field(run, trial_agent(run, right->goal), "mate"), right->mate);
}

static void assert_plan(const answer *right, const trial_result *expected, trial *what) {
    what->seed++; /* the frogs come from a file, so this changes only the split */
    trial_result *run = trial_run(what);
    assert_answer(right, run);
    assert_matches(expected, run, what);
    assert_int_equal(run->end->partial, right->goal >= 0 && what->settings.schedule == SCHEDULE_HORIZON);
    trial_free(run);
}

static void every_plan_gives_the_known_answer(void **state) {
    const answer *right = *state;
    trial what = frogs(right->params, 0);
    what.agents_file = "tests/cases/swamp.csv";
    what.settings.split = SPLIT_RANDOM;
    trial_result *expected = run_in_lockstep(what);
    assert_answer(right, expected);
    for (what.nodes = 1; what.nodes <= 8; what.nodes *= 2) {
        what.settings.schedule = SCHEDULE_HORIZON;
        for (int plan = 0; plan < POLICIES * RESOLVERS; plan += slowness()) {
            what.settings.policy = plan / RESOLVERS;
            what.settings.resolve = plan % RESOLVERS;
            assert_plan(right, expected, &what);
        }
        what.settings.schedule = SCHEDULE_RESPLIT;
        assert_plan(right, expected, &what);
    }
    trial_free(expected);
}

/* Ties go to the lower id. */
static hy_id second_male_to_mate(uint64_t seed) {
    trial what = frogs("", seed);
    trial_result *whole = run_in_lockstep(what);
    int64_t step = 1;
    while (trial_metric(whole, "mated", step) < 2)
        step++;
    trial_free(whole);
    what.settings.steps = step - 1;
    trial_result *before = run_in_lockstep(what);
    what.settings.steps = step;
    trial_result *after = run_in_lockstep(what);
    hy_id male = -1;
    for (double mated = trial_last(before, "mated"); mated < 2;) {
        male++;
        mated += trial_field(after, trial_agent(after, male), "mate") !=
                 trial_field(before, trial_agent(before, male), "mate");
    }
    trial_free(before);
    trial_free(after);
    return male;
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

enum { SWAMPS = 20 };

static double median(double values[SWAMPS]) {
    qsort(values, SWAMPS, sizeof *values, ascending);
    return (values[SWAMPS / 2 - 1] + values[SWAMPS / 2]) / 2;
}

static void a_goal_saves_most_updates(void **state) {
    (void)state;
    static const double least[RESOLVERS] = {
        [RESOLVE_LOCAL] = 0.85, [RESOLVE_INCREMENTAL] = 0.85, [RESOLVE_CLOSURE] = 0.80};
    double saved[2 * RESOLVERS][SWAMPS];
    for (int swamp = 0; swamp < SWAMPS; swamp++) {
        char params[40];
        snprintf(params, sizeof params, "goal=%d", (int)second_male_to_mate((uint64_t)swamp + 1));
        trial what = frogs(params, (uint64_t)swamp + 1);
        trial_result *expected = run_in_lockstep(what);
        for (int plan = 0; plan < 2 * RESOLVERS; plan++) {
            what.settings.policy = plan < RESOLVERS ? POLICY_AUTO : POLICY_GOAL;
            what.settings.resolve = plan % RESOLVERS;
            trial_result *run = trial_run(&what);
            assert_matches(expected, run, &what);
            assert_int_equal(run->end->lockstep_updates, expected->end->updates);
            saved[plan][swamp] = 1 - (double)run->end->updates / (double)expected->end->updates;
            trial_free(run);
        }
        trial_free(expected);
    }
    for (int plan = 0; plan < 2 * RESOLVERS; plan++) {
        print_message("plan %d saves %.3f\n", plan, median(saved[plan]));
        assert_true(median(saved[plan]) >= least[plan % RESOLVERS]);
    }
}

#define ANSWER(name, index)                                                                                  \
    {                                                                                                        \
        "every plan gives the known answer: " name, every_plan_gives_the_known_answer,                       \
            .initial_state = (void *)&answers[index]                                                         \
    }

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {ANSWER("min_threshold", 0), ANSWER("best_of_n", 1),
                                       ANSWER("goal 15", 2), ANSWER("goal 25", 3),
                                       cmocka_unit_test(a_goal_saves_most_updates)};
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
