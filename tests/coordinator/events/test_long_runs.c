/* What must hold over many events: the bundled models' laws, and flat memory. */
#include "tangle.h"
#include "tests/support/trial.h"

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static trial_result *run_events(const hy_model *model, const char *params, int64_t steps, int threads) {
    return trial_run(&(trial){.model = model,
                              .params = params,
                              .seed = 1,
                              .settings = {.strategy = STRATEGY_EVENT, .steps = steps, .threads = threads}});
}

static void people_are_conserved(void **state) {
    (void)state;
    const char *cases[] = {"regions=64 people=1001 payload=300",
                           "regions=7 people=1001 payload=8 skew=1 p_sh=1",
                           "regions=1 people=1001 payload=9"};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        trial_result *run = run_events(trial_model("regions"), cases[i], 60, 2);
        for (int64_t step = 0; step <= 60; step++)
            assert_near(trial_metric(run, "people", step), 1001, 0);
        assert_near(trial_last(run, "events"), (double)run->end->committed, 0);
        /* A stay lasts 10 on average and a journey 1, so one in 11 is on the way. */
        double residents = 0, left = 0;
        for (size_t at = 0; at < run->agent_count; at++) {
            residents += trial_field(run, &run->agents[at], "residents");
            left += trial_field(run, &run->agents[at], "left");
        }
        assert_near(residents, 910, 45);
        assert_near(left, 1001 * 60 / 11.0, 300);
        trial_free(run);
    }
}

static void lists_match_what_the_model_did_to_them(void **state) {
    (void)state;
    trial_result *run = run_events(&tangle, "", 30, 3);
    for (int64_t step = 0; step <= 30; step++)
        assert_near(trial_metric(run, "strays", step), 0, 0);
    assert_true(run->end->dropped > 0);
    trial_free(run);
}

static void phold_keeps_its_rate_and_its_population(void **state) {
    (void)state;
    trial_result *run = run_events(trial_model("phold"), "processes=1000 mean=1.5 lookahead=0.5", 200, 2);
    assert_near(trial_last(run, "events"), 1000 * 200 / 2.0, 1500);
    assert_int_equal(run->end->pending, 1000);
    trial_free(run);
}

/* In kilobytes. Each run has a process of its own, since the peak never falls. */
static long peak_memory(const hy_model *model, const char *params, int64_t steps, int threads) {
    pid_t child = fork();
    assert_true(child >= 0);
    if (!child)
        _exit(run_events(model, params, steps, threads)->end->steps != steps);
    int status;
    struct rusage usage;
    assert_int_equal(wait4(child, &status, 0, &usage), child);
    assert_int_equal(status, 0);
    return usage.ru_maxrss;
}

/* The margin is for histories and samples, which are bounded but depend on timing. Each longer run would
 * leave over 100 MB behind if its events, records or people were kept. */
static void memory_stays_flat_over_a_ten_times_longer_run(void **state) {
    (void)state;
    const struct {
        const hy_model *model;
        const char *params;
        int64_t steps;
    } cases[] = {{trial_model("phold"), "processes=2048", 100},
                 {trial_model("regions"), "regions=64 people=3200 payload=1024", 40},
                 {&tangle, "agents=400", 30}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        for (int threads = 1; threads <= 2; threads++) {
            long brief = peak_memory(cases[i].model, cases[i].params, cases[i].steps, threads);
            long lengthy = peak_memory(cases[i].model, cases[i].params, 10 * cases[i].steps, threads);
            print_message("%s, %d threads: %ld KB, then %ld KB\n", cases[i].model->name, threads, brief,
                          lengthy);
            assert_true(lengthy < brief + 24000);
        }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(memory_stays_flat_over_a_ten_times_longer_run),
        cmocka_unit_test(people_are_conserved),
        cmocka_unit_test(lists_match_what_the_model_did_to_them),
        cmocka_unit_test(phold_keeps_its_rate_and_its_population),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
