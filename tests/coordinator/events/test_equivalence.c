/* Time Warp gives what the serial engine gives. An argument sets the number of seeds. */
#include "tangle.h"
#include "tests/support/trial.h"

#include <stdio.h>
#include <stdlib.h>

enum { ALL_SEEDS = 50 };

static int seeds = ALL_SEEDS;

static trial_result *run_serial(trial what) {
    what.settings.strategy = STRATEGY_EVENT;
    what.settings.schedule = SCHEDULE_SERIAL;
    return trial_run(&what);
}

/* Returns how many events were rolled back. */
static int64_t compare(trial what, const trial_result *serial, int threads, balancer balance) {
    what.settings.strategy = STRATEGY_EVENT;
    what.settings.schedule = SCHEDULE_OPTIMISTIC;
    what.settings.threads = threads;
    what.settings.balance = balance;
    char name[200];
    snprintf(name, sizeof name, "%s (%s), seed %d, %d threads, balancer %d", what.model->name, what.params,
             (int)what.seed, threads, balance);
    trial_result *run = trial_run(&what);
    trial_assert_same(serial, run, name);
    assert_int_equal(run->row_count, serial->row_count);
    assert_int_equal(run->end->committed, serial->end->committed);
    assert_int_equal(run->end->pending, serial->end->pending);
    assert_int_equal(run->end->dropped, serial->end->dropped);
    int64_t rolled_back = run->end->rolled_back;
    trial_free(run);
    return rolled_back;
}

static void compare_all_plans(trial what) {
    int64_t rolled_back[4][BALANCE_MEDOIDS + 1] = {0};
    for (what.seed = 1; what.seed <= (uint64_t)seeds; what.seed++) {
        trial_result *serial = run_serial(what);
        assert_int_equal(serial->end->rolled_back, 0);
        for (int power = 0; power < 4; power++)
            for (balancer balance = BALANCE_AUTO; balance <= BALANCE_MEDOIDS; balance++)
                rolled_back[power][balance] += compare(what, serial, 1 << power, balance);
        trial_free(serial);
    }
    /* One short run may have no rollback, so with few seeds the balancers are taken together. */
    for (int power = 1; power < 4; power++) {
        int64_t total = 0;
        for (balancer balance = BALANCE_AUTO; balance <= BALANCE_MEDOIDS; balance++) {
            assert_true(rolled_back[power][balance] > 0 || seeds < ALL_SEEDS);
            total += rolled_back[power][balance];
        }
        assert_true(total > 0);
    }
}

/* Each run is long enough for the balancer to bind anew: 32 events for each process. */
static void regions_agree_with_access_in_place(void **state) {
    (void)state;
    compare_all_plans((trial){.model = trial_model("regions"),
                              .settings.steps = 10,
                              .params = "regions=16 people=160 payload=40 p_sh=0.8 in_place=0.75 skew=0.5"});
}

static void phold_agrees_with_all_events_tied(void **state) {
    (void)state;
    /* With no zero delays, only a round that is cut short within one instant rolls anything back. */
    trial what = {.model = trial_model("phold"),
                  .settings.steps = 3,
                  .params = "processes=50000 mean=0 lookahead=1 remote=0.5"};
    trial_result *serial = run_serial(what);
    assert_int_equal(serial->end->committed, 150000);
    int64_t rolled_back = compare(what, serial, 2, BALANCE_ROUND_ROBIN);
    for (int threads = 1; seeds >= ALL_SEEDS && threads <= 8; threads *= 2)
        for (balancer balance = BALANCE_AUTO; balance <= BALANCE_MEDOIDS; balance++)
            rolled_back += compare(what, serial, threads, balance);
    assert_true(rolled_back > 0 || seeds < ALL_SEEDS);
    trial_free(serial);
}

static void the_whole_interface_agrees(void **state) {
    (void)state;
    compare_all_plans((trial){.model = &tangle, .params = "agents=16", .settings.steps = 5});
}

static void the_whole_interface_agrees_with_all_events_tied(void **state) {
    (void)state;
    compare_all_plans((trial){.model = &tangle, .params = "agents=16 tied=true", .settings.steps = 9});
}

static void long_runs_agree_while_the_binding_changes(void **state) {
    (void)state;
    trial all[] = {{.model = trial_model("phold"), .params = "processes=256", .settings.steps = 200},
                   {.model = &tangle, .params = "agents=100", .settings.steps = 40}};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        trial_result *serial = run_serial(all[i]);
        compare(all[i], serial, 0, BALANCE_AUTO);
        for (balancer balance = BALANCE_AUTO; balance <= BALANCE_MEDOIDS; balance++)
            compare(all[i], serial, 2, balance);
        trial_free(serial);
    }
}

static void more_workers_than_the_runtime_has_take_turns(void **state) {
    (void)state;
    trial what = {.model = &tangle, .params = "", .settings.steps = 5, .workers = 1};
    trial_result *serial = run_serial(what);
    assert_true(compare(what, serial, 5, BALANCE_ROUND_ROBIN) > 0);
    trial_free(serial);
}

static void several_nodes_give_what_one_does(void **state) {
    (void)state;
    trial what = {.model = &tangle, .params = "", .settings.steps = 5};
    trial_result *serial = run_serial(what);
    what.nodes = 3;
    compare(what, serial, 2, BALANCE_AUTO);
    trial_free(serial);
}

int main(int count, char **arguments) {
    seeds = count > 1 ? atoi(arguments[1]) : getenv("HYLA_SANITIZER") ? 2 : seeds;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(regions_agree_with_access_in_place),
        cmocka_unit_test(phold_agrees_with_all_events_tied),
        cmocka_unit_test(the_whole_interface_agrees),
        cmocka_unit_test(the_whole_interface_agrees_with_all_events_tied),
        cmocka_unit_test(long_runs_agree_while_the_binding_changes),
        cmocka_unit_test(more_workers_than_the_runtime_has_take_turns),
        cmocka_unit_test(several_nodes_give_what_one_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
