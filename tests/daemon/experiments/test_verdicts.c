/* The statistics against values from SciPy 1.10, and the verdicts against samples whose truth is known. */
#include "agents/random.h"
#include "daemon/experiments/verdict.h"
#include "tests/support/trial.h"

#include <math.h>

#define ASSERT_NEAR(found, expected) assert_true(fabs((found) / (expected)-1) < 1e-8)

enum { MOST_TRIAL_SEEDS = MOST_SEEDS };

static finding judge(const double *values, int arms, int64_t seeds, tolerance allowed) {
    finding metric = {.values = values, .allowed = allowed};
    assert_true(findings_judge(&metric, 1, &(trial_layout){.arms = arms, .seeds = seeds}));
    return metric;
}

static double normal_at(uint64_t trial, uint64_t index) {
    double radius = sqrt(-2 * log(1 - random_unit(random_at(trial, index, 0, 0).first)));
    return radius * cos(2 * M_PI * random_unit(random_at(trial, index, 1, 0).first));
}

static void students_distribution_matches_scipy(void **state) {
    (void)state;
    ASSERT_NEAR(student_tail(0.5, 1), 0.3524163823495668);
    ASSERT_NEAR(student_tail(2.262, 9), 0.025006422751227275);
    ASSERT_NEAR(student_tail(-1.3, 4), 0.868274201764388);
    ASSERT_NEAR(student_tail(8, 29), 4.006287824815851e-09);
    ASSERT_NEAR(student_tail(40, 199), 2.1697292834645765e-97);
    ASSERT_NEAR(student_tail(1.96, 99999), 0.024999281611015504);
    ASSERT_NEAR(student_tail(0.001, 2), 0.499646446697795);
    ASSERT_NEAR(student_tail(0, 5), 0.5);
    assert_true(student_tail(INFINITY, 5) == 0 && student_tail(-INFINITY, 5) == 1);
    ASSERT_NEAR(student_critical(0.025, 1), 12.706204736432102);
    ASSERT_NEAR(student_critical(0.025, 9), 2.262157162740992);
    ASSERT_NEAR(student_critical(1e-6, 3), 103.29946802190557);
    ASSERT_NEAR(student_critical(0.05, 500), 1.6479068539295052);
}

static void a_fixed_sample_matches_scipy(void **state) {
    (void)state;
    static const double values[3][8] = {{10.2, 9.7, 11.4, 10.9, 8.8, 10.1, 9.5, 10.6},
                                        {10.9, 10.1, 12.3, 11.2, 9.9, 10.4, 10.6, 11.0},
                                        {10.3, 9.5, 11.6, 10.8, 8.9, 10.0, 9.6, 10.7}};
    static const struct {
        double p, holm_factor, equivalence_p, effect;
        verdict verdict;
    } expected[] = {{0.001114593104224987, 2, 0.8005272799222265, 0.7777899232702965, VERDICT_DIFFERS},
                    {0.6262832660486073, 1, 7.802073809513376e-06, 0.02805826062429355, VERDICT_AGREES},
                    {0.0002911419668992234, 3, 0.8020018024783508, -0.7323292030663966, VERDICT_DIFFERS}};
    finding metric = judge((const double *)values, 3, 8, (tolerance){0.05, true});
    ASSERT_NEAR(moments_deviation(&metric.arms[0]), 0.8263517065131184);
    ASSERT_NEAR(moments_margin(&metric.arms[0]), 0.6908473150992037);
    for (int i = 0; i < 3; i++) {
        ASSERT_NEAR(metric.pairs[i].p, expected[i].p);
        ASSERT_NEAR(metric.pairs[i].adjusted_p, expected[i].p * expected[i].holm_factor);
        ASSERT_NEAR(metric.pairs[i].equivalence_p, expected[i].equivalence_p);
        ASSERT_NEAR(metric.pairs[i].effect, expected[i].effect);
        assert_int_equal(metric.pairs[i].verdict, expected[i].verdict);
    }
    assert_int_equal(metric.verdict, VERDICT_DIFFERS);
}

static void a_yes_or_no_metric_gets_the_exact_sign_test(void **state) {
    (void)state;
    static const double values[2][8] = {{0, 0, 0, 0, 0, 1, 1, 0}, {1, 1, 1, 1, 1, 0, 1, 0}};
    ASSERT_NEAR(judge((const double *)values, 2, 8, (tolerance){0}).pairs[0].p, 2 * (1 + 6) / 64.0);
    ASSERT_NEAR(sign_test(0, 10), 2 / 1024.0);
    ASSERT_NEAR(sign_test(4, 3), 1);
}

static void holms_correction_keeps_the_order_and_skips_what_is_unknown(void **state) {
    (void)state;
    double p[] = {0.04, 0.01, NAN, 0.03, 0.6};
    assert_true(holm_adjust(p, 5));
    ASSERT_NEAR(p[0], 0.09);
    ASSERT_NEAR(p[1], 0.04);
    assert_true(isnan(p[2]));
    ASSERT_NEAR(p[3], 0.09);
    ASSERT_NEAR(p[4], 0.6);
}

typedef enum { BELL, SKEWED, COIN } shape;

static double draw(shape kind, uint64_t trial, uint64_t index) {
    double value = normal_at(trial, index);
    return kind == BELL ? value : kind == SKEWED ? exp(value) : value > 0;
}

/* Of 1,000 comparisons of equal arms on three metrics, with no tolerance to hide behind. */
static int false_alarms(shape kind, int arms, int64_t seeds) {
    enum { METRICS = 3 };
    finding metrics[METRICS];
    double values[METRICS * 6 * 10];
    int alarms = 0;
    for (uint64_t trial = 0; trial < 1000; trial++) {
        for (uint64_t i = 0; i < sizeof values / sizeof *values; i++)
            values[i] = draw(kind, trial, i);
        for (int i = 0; i < METRICS; i++)
            metrics[i] = (finding){.values = values + i * arms * seeds};
        assert_true(findings_judge(metrics, METRICS, &(trial_layout){.arms = arms, .seeds = seeds}));
        bool alarm = false;
        for (int i = 0; i < METRICS; i++)
            alarm |= metrics[i].verdict == VERDICT_DIFFERS;
        alarms += alarm;
    }
    print_message("shape %d, %d arms, %d seeds: %d in 1000\n", kind, arms, (int)seeds, alarms);
    return alarms;
}

/* 65 is two standard errors above 5%. */
static void equal_arms_seldom_differ(void **state) {
    (void)state;
    assert_in_range(false_alarms(BELL, 2, 10), 30, 65);
    assert_in_range(false_alarms(BELL, 6, 10), 20, 65);
    assert_in_range(false_alarms(SKEWED, 2, 10), 0, 65);
    assert_in_range(false_alarms(COIN, 2, 10), 0, 65);
    assert_in_range(false_alarms(COIN, 2, 3), 0, 65);
}

static finding judge_shifted(uint64_t trial, int64_t seeds, double shift, double allowed) {
    static double values[2 * MOST_TRIAL_SEEDS];
    assert_in_range(seeds, 1, MOST_TRIAL_SEEDS);
    for (int64_t seed = 0; seed < seeds; seed++) {
        values[seed] = normal_at(trial, 2 * (uint64_t)seed);
        values[seeds + seed] = normal_at(trial, 2 * (uint64_t)seed + 1) + shift;
    }
    return judge(values, 2, seeds, (tolerance){allowed, false});
}

static void arms_a_whole_tolerance_apart_seldom_agree(void **state) {
    (void)state;
    int agreements = 0;
    for (uint64_t trial = 0; trial < 1000; trial++)
        agreements += judge_shifted(trial, 20, 1, 1).verdict == VERDICT_AGREES;
    assert_in_range(agreements, 30, 65);
}

static void a_sure_but_small_difference_agrees(void **state) {
    (void)state;
    finding metric = judge_shifted(1, 2000, 0.3, 1);
    assert_true(metric.pairs[0].adjusted_p < 1e-6);
    assert_int_equal(metric.verdict, VERDICT_AGREES);
}

static void the_seeds_asked_for_mostly_settle_a_verdict(void **state) {
    (void)state;
    for (int shift = 0; shift < 2; shift++) {
        int open = 0, settled = 0;
        for (uint64_t trial = 0; trial < 100; trial++) {
            finding first = judge_shifted(trial, 10, shift, 0.4);
            if (first.verdict != VERDICT_INCONCLUSIVE)
                continue;
            open++;
            assert_true(first.more_seeds > 0);
            settled +=
                judge_shifted(trial, 10 + first.more_seeds, shift, 0.4).verdict != VERDICT_INCONCLUSIVE;
        }
        print_message("shift %d: %d of %d settled\n", shift, settled, open);
        assert_true(open >= 40 && settled >= open * 2 / 3);
    }
}

static finding judge_equals(uint64_t trial, int64_t seeds) {
    enum { ARMS = 6, ENOUGH = 2000 };
    static double values[ARMS * ENOUGH];
    seeds = seeds < ENOUGH ? seeds : ENOUGH;
    for (int64_t i = 0; i < ARMS * seeds; i++)
        values[i % ARMS * seeds + i / ARMS] = normal_at(trial, (uint64_t)i);
    return judge(values, ARMS, seeds, (tolerance){0.25, false});
}

/* Among fifteen pairs on a few seeds, some mean is nearly always beyond the tolerance. */
static void noise_beyond_the_tolerance_does_not_promise_a_quick_verdict(void **state) {
    (void)state;
    for (int64_t seeds = 2; seeds <= 5; seeds += 3) {
        int settled = 0;
        for (uint64_t trial = 0; trial < 50; trial++)
            settled +=
                judge_equals(trial, seeds + judge_equals(trial, seeds).more_seeds).verdict == VERDICT_AGREES;
        print_message("from %d seeds: %d of 50 settled\n", (int)seeds, settled);
        assert_true(settled >= 35);
    }
}

static void metrics_without_variance_are_judged(void **state) {
    (void)state;
    tolerance usual = {0.05, true};
    assert_int_equal(judge((double[]){0, 0, 0, 0}, 2, 2, usual).verdict, VERDICT_AGREES);
    assert_int_equal(judge((double[]){1, 7, 3, 1, 7, 3}, 2, 3, (tolerance){0}).verdict, VERDICT_AGREES);
    assert_int_equal(judge((double[]){5, 5, 5, 9, 9, 9}, 2, 3, usual).verdict, VERDICT_DIFFERS);

    /* Two tosses of two coins fall this way one time in eight, unless the seed plays no part. */
    finding coins = judge((double[]){0, 0, 1, 1}, 2, 2, usual);
    assert_int_equal(coins.verdict, VERDICT_INCONCLUSIVE);
    assert_true(coins.more_seeds > 0);
    finding exact = {.values = (double[]){0, 0, 1, 1}, .allowed = usual};
    assert_true(findings_judge(&exact, 1, &(trial_layout){2, 2, {true, true}}));
    assert_int_equal(exact.verdict, VERDICT_DIFFERS);
}

static void missing_values_never_make_an_agreement(void **state) {
    (void)state;
    tolerance usual = {0.05, true};
    assert_int_equal(judge((double[]){1, 1}, 2, 1, usual).verdict, VERDICT_INCONCLUSIVE);
    assert_int_equal(judge((double[]){NAN, NAN, NAN, NAN}, 2, 2, usual).verdict, VERDICT_INCONCLUSIVE);
    finding metric = judge((double[]){1, 2, 3, 1, 2, NAN}, 2, 3, usual);
    assert_int_equal(metric.verdict, VERDICT_INCONCLUSIVE);
    assert_int_equal(metric.more_seeds, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(students_distribution_matches_scipy),
        cmocka_unit_test(a_fixed_sample_matches_scipy),
        cmocka_unit_test(a_yes_or_no_metric_gets_the_exact_sign_test),
        cmocka_unit_test(holms_correction_keeps_the_order_and_skips_what_is_unknown),
        cmocka_unit_test(equal_arms_seldom_differ),
        cmocka_unit_test(arms_a_whole_tolerance_apart_seldom_agree),
        cmocka_unit_test(a_sure_but_small_difference_agrees),
        cmocka_unit_test(the_seeds_asked_for_mostly_settle_a_verdict),
        cmocka_unit_test(noise_beyond_the_tolerance_does_not_promise_a_quick_verdict),
        cmocka_unit_test(metrics_without_variance_are_judged),
        cmocka_unit_test(missing_values_never_make_an_agreement),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
