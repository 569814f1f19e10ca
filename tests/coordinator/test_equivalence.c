/* The promise that Hyla is built on: under a repeatable strategy, no plan changes one bit of the result.
 * Every subject runs under every plan, whole and from a checkpoint. A new feature gets a subject here, and a
 * new plan a row. Arguments: a pattern for the subjects' names, and a seed. */
#include "agents/random.h"
#include "tests/models/models.h"
#include "tests/support/trial.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { GIVEN_LINKS = 700 };

typedef struct {
    const char *name;
    const char *params;
    const hy_model *model; /* or the bundled one of that name */
    bool bounded;          /* so the schedules that need bounds must accept it */
    bool given_links;
} subject;

static const subject subjects[] = {
    {"dilemma", "size=24 defectors=0.1 torus=true", .bounded = true},
    {"life", "width=21 height=30", .bounded = true},
    {"heroes", "agents=300", .bounded = false},
    {"flocking", "birds=200 width=70 radius=6", .bounded = true},
    {"wealth", "agents=300", .bounded = false},
    {"schelling", "size=20 agents=340 threshold=12", .bounded = false},
    {"wolfsheep", "size=26 sheep=120 wolves=20", .bounded = true},
    {"sirs", "size=20", .bounded = true},
    {"wildfire", "width=60 height=30 density=0.8 spread=0.4", .bounded = true},
    {"rumor", "agents=600 blocks=4 informed=0.005", .bounded = false},
    {"society, linked by hand", "", &society, .bounded = false},
    {"society, directed small world", "directed=true pattern=small_world", &society, .bounded = false},
    {"society, scale-free, stopped", "pattern=scale_free last_step=70", &society, .bounded = false},
    {"society, random, with globals", "pattern=at_random", &governed_society, .bounded = false},
    {"society, links from a file", "", &society, .given_links = true},
    {"meadow, shared cells", "", &meadow, .bounded = true},
    {"meadow, exclusive torus", "exclusive=true torus=true four_way=true", &meadow, .bounded = true},
    {"meadow, hexagons", "hexagons=true torus=true", &meadow, .bounded = true},
    {"meadow, leaping", "exclusive=true hexagons=true leaps=true", &meadow, .bounded = false},
    {"meadow, smaller than the plan", "width=3 height=3 walkers=4 torus=true", &meadow, .bounded = true},
    {"swarm, walled", "", &swarm, .bounded = true},
    {"swarm, 3D torus", "width=18 depth=11 torus=true", &swarm, .bounded = true},
    {"swarm, scented torus", "width=20.5 gnats=150 torus=true", &scented_swarm, .bounded = true},
};

typedef struct {
    const char *name;
    int nodes;
    run_settings settings;
} plan;

static const plan lockstep_plans[] = {
    {"2 threads", 1, {.threads = 2}},
    {"7 threads", 1, {.threads = 7}},
    {"2 nodes", 2, {.threads = 1}},
    {"3 nodes of 2 threads, requests", 3, {.threads = 2, .sync = SYNC_REQUESTS}},
    {"3 nodes, split at random", 3, {.threads = 1, .split = SPLIT_RANDOM}},
    {"2 nodes, split at random, requests", 2, {.threads = 1, .sync = SYNC_REQUESTS, .split = SPLIT_RANDOM}},
    {"11 nodes", 11, {.threads = 1}},
};

static const plan bounded_plans[] = {
    {"horizons", 1, {.threads = 2, .schedule = SCHEDULE_HORIZON}},
    {"horizons on 3 nodes", 3, {.threads = 1, .schedule = SCHEDULE_HORIZON}},
    {"resplitting on 2 nodes", 2, {.threads = 1, .schedule = SCHEDULE_RESPLIT}},
};

static const plan sequences[] = {
    {"fixed", 1, {STRATEGY_SEQUENTIAL, ORDER_FIXED, MESSAGES_QUEUED, .time_offset = 0.5}},
    {"shuffled, immediate", 1, {STRATEGY_SEQUENTIAL, ORDER_SHUFFLED, MESSAGES_IMMEDIATE, .time_offset = 0}},
    {"random", 1, {STRATEGY_SEQUENTIAL, ORDER_RANDOM, MESSAGES_QUEUED, .time_offset = 0}},
    {"sorted, immediate", 1, {STRATEGY_SEQUENTIAL, ORDER_SORTED, MESSAGES_IMMEDIATE, .time_offset = 0}},
};

#define COUNT(array) (sizeof(array) / sizeof *(array))

static uint64_t seed = 1;
/* Under a sanitizer runs are shorter, and each subject takes one plan in three. */
static int64_t steps = 100, break_step = 40;
static size_t plan_stride = 1;

static size_t first_plan(const subject *one) { return (size_t)(one - subjects) % plan_stride; }

/* The science is that of `base`; the plan is `how`. */
static trial planned(trial base, const plan *how) {
    run_settings science = base.settings;
    base.nodes = how->nodes;
    base.settings = how->settings;
    base.settings.strategy = science.strategy;
    base.settings.order = science.order;
    base.settings.messages = science.messages;
    base.settings.time_offset = science.time_offset;
    base.settings.steps = science.steps;
    return base;
}

static void assert_equivalent(const trial_result *expected, const trial *what, const char *name) {
    trial_result *run = trial_run(what);
    trial_assert_same(expected, run, name);
    assert_int_equal(run->row_count,
                     expected->row_count - (what->resume ? (size_t)what->resume->checkpoint_step + 1 : 0));
    if (run->end->updates != expected->end->updates || run->end->pending != expected->end->pending ||
        run->end->dropped != expected->end->dropped)
        fail_msg("%s: updates, pending and dropped differ by %" PRId64 ", %" PRId64 " and %" PRId64, name,
                 run->end->updates - expected->end->updates, run->end->pending - expected->end->pending,
                 run->end->dropped - expected->end->dropped);
    trial_free(run);
}

static void assert_resumes(const trial_result *expected, trial base, const plan *before, const plan *after) {
    trial first = planned(base, before), second = planned(base, after);
    first.settings.steps = expected->end->steps > break_step ? break_step : expected->end->steps / 2;
    first.checkpoints = true;
    trial_result *start = trial_run(&first);
    assert_int_equal(start->checkpoint_step, first.settings.steps);
    second.resume = start;
    char name[200];
    snprintf(name, sizeof name, "%s, a checkpoint, then %s", before->name, after->name);
    assert_equivalent(expected, &second, name);
    trial_free(start);
}

/* Weighted, with gaps in the ids, in three communities that the ids do not show. */
static const input_link *communities(void) {
    static input_link links[GIVEN_LINKS];
    for (uint64_t i = 0; i < GIVEN_LINKS; i++) {
        uint64_t bits = scramble(seed + i), from = bits % 240, to = (bits >> 20) % 240;
        links[i] =
            (input_link){2 * (hy_id)from, 2 * (hy_id)(i % 10 ? to - to % 3 + from % 3 : to), (double)i};
    }
    return links;
}

static trial trial_of(const subject *one, run_settings science) {
    science.steps = steps;
    science.threads = 1;
    return (trial){one->model ? one->model : trial_model(one->name),
                   one->params,
                   seed,
                   .settings = science,
                   .links = one->given_links ? communities() : NULL,
                   .link_count = one->given_links ? GIVEN_LINKS : 0};
}

/* Each plan runs whole, and hands a checkpoint to the next. */
static void assert_plans_agree(const subject *one, const plan *plans, size_t count) {
    trial base = trial_of(one, (run_settings){.time_offset = 0.25});
    trial_result *expected = trial_run(&base);
    for (size_t i = first_plan(one); i < count; i += plan_stride) {
        trial what = planned(base, &plans[i]);
        assert_equivalent(expected, &what, plans[i].name);
        assert_resumes(expected, base, &plans[i], i + 1 < count ? &plans[i + 1] : &lockstep_plans[0]);
    }
    trial_free(expected);
}

static void in_lockstep(void **state) { assert_plans_agree(*state, lockstep_plans, COUNT(lockstep_plans)); }

static void under_horizons(void **state) { assert_plans_agree(*state, bounded_plans, COUNT(bounded_plans)); }

static void in_sequence(void **state) {
    for (size_t i = first_plan(*state); i < COUNT(sequences); i += plan_stride) {
        trial base = trial_of(*state, sequences[i].settings);
        if (base.settings.order == ORDER_SORTED && !base.model->types[0].sort_key)
            continue;
        trial_result *expected = trial_run(&base);
        assert_resumes(expected, base, &lockstep_plans[i % 2], &lockstep_plans[1 + i]);
        trial_free(expected);
    }
}

/* Only a processor with AVX-512 takes a different path in each of the three runs. */
static void without_vectors(void **state) {
    trial what = trial_of(*state, (run_settings){0});
    unsetenv("HYLA_NO_VECTORS");
    trial_result *expected = trial_run(&what);
    setenv("HYLA_NO_VECTORS", "avx512", 1);
    assert_equivalent(expected, &what, "HYLA_NO_VECTORS=avx512");
    setenv("HYLA_NO_VECTORS", "1", 1);
    assert_equivalent(expected, &what, "HYLA_NO_VECTORS=1");
    unsetenv("HYLA_NO_VECTORS");
    trial_free(expected);
}

static void with_another_seed_it_differs(void **state) {
    trial what = trial_of(*state, (run_settings){0});
    what.settings.steps = 3;
    trial_result *one = trial_run(&what);
    what.seed++;
    trial_result *other = trial_run(&what);
    assert_int_not_equal(one->end->digest, other->end->digest);
    trial_free(one);
    trial_free(other);
}

int main(int argc, char **argv) {
    static const struct CMUnitTest checks[] = {
        cmocka_unit_test(in_lockstep), cmocka_unit_test(in_sequence), cmocka_unit_test(without_vectors),
        cmocka_unit_test(with_another_seed_it_differs), cmocka_unit_test(under_horizons)};
    struct CMUnitTest tests[COUNT(subjects) * COUNT(checks)];
    static char names[COUNT(tests)][100];
    size_t count = 0;
    for (const subject *one = subjects; one < subjects + COUNT(subjects); one++)
        for (size_t i = 0; i < COUNT(checks) - !one->bounded; i++, count++) {
            snprintf(names[count], sizeof *names, "%s: %s", one->name, checks[i].name);
            tests[count] =
                (struct CMUnitTest){names[count], checks[i].test_func, .initial_state = (void *)one};
        }
    if (getenv("HYLA_SANITIZER")) {
        steps = 20;
        break_step = 8;
        plan_stride = 3;
    }
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    if (argc > 2)
        seed = strtoull(argv[2], NULL, 10);
    print_message("seed %" PRIu64 "\n", seed);
    return _cmocka_run_group_tests("equivalence", tests, count, NULL, NULL);
}
