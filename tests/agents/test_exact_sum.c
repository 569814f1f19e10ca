/* Exact sums against integer arithmetic, and against sums that rounding would get wrong. */
#include "agents/exact_sum.h"
#include "agents/random.h"
#include "tests/support/trial.h"

#include <float.h>

#define SUM(...) sum_of((double[]){__VA_ARGS__}, sizeof((double[]){__VA_ARGS__}) / sizeof(double))

static double sum_of(const double *values, size_t count) {
    exact_sum sum = {0};
    for (size_t i = 0; i < count; i++)
        exact_sum_add(&sum, values[i], 1);
    return exact_sum_value(&sum);
}

static void small_terms_survive_large_ones(void **state) {
    (void)state;
    assert_true(SUM(1e100, 1, -1e100) == 1);
    assert_true(SUM(DBL_MAX, DBL_MAX, DBL_TRUE_MIN, -DBL_MAX, -DBL_MAX) == DBL_TRUE_MIN);
    assert_true(SUM(DBL_MAX, DBL_MAX, -DBL_MAX) == DBL_MAX);
    assert_true(SUM(-DBL_MIN, DBL_TRUE_MIN) == -nextafter(DBL_MIN, 0));
    assert_true(SUM(0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1) == 1);
}

static void the_result_is_rounded_once_with_ties_to_even(void **state) {
    (void)state;
    assert_true(SUM(1, 0x1p-53) == 1);
    assert_true(SUM(1, 0x1p-53, 0x1p-900) == 1 + 0x1p-52);
    assert_true(SUM(1 + 0x1p-52, 0x1p-53) == 1 + 0x1p-51);
    assert_true(SUM(-1 - 0x1p-52, -0x1p-53, 0x1p-900) == -1 - 0x1p-52);
}

static void infinities_and_not_numbers_can_come_and_go(void **state) {
    (void)state;
    assert_true(SUM(DBL_MAX, DBL_MAX) == INFINITY);
    assert_true(SUM(1, -INFINITY) == -INFINITY);
    assert_true(isnan(SUM(INFINITY, -INFINITY)));
    exact_sum sum = {0};
    exact_sum_add(&sum, 2, 1);
    exact_sum_add(&sum, NAN, 1);
    assert_true(isnan(exact_sum_value(&sum)));
    exact_sum_add(&sum, NAN, -1);
    assert_true(exact_sum_value(&sum) == 2);
}

static void any_grouping_equals_the_sum_in_integers(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 300; seed++) {
        int scale = (int)(seed * 6) - 1000;
        exact_sum parts[5] = {0};
        __extension__ __int128 total = 0;
        for (uint64_t i = 0; i < 500; i++) {
            random_pair bits = random_at(seed, i, 0, 0);
            int64_t digits = (int64_t)bits.first / 4096;
            int shift = (int)(bits.second % 60), sign = bits.second >> 63 ? 1 : -1;
            exact_sum_add(&parts[bits.second / 64 % 5], ldexp((double)digits, scale + shift), sign);
            total += __extension__(__int128) digits * sign * (INT64_C(1) << shift);
        }
        for (int i = 1; i < 5; i++)
            exact_sum_merge(&parts[0], &parts[i]);
        assert_near(exact_sum_value(&parts[0]), ldexp((double)total, scale), 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_terms_survive_large_ones),
        cmocka_unit_test(the_result_is_rounded_once_with_ties_to_even),
        cmocka_unit_test(infinities_and_not_numbers_can_come_and_go),
        cmocka_unit_test(any_grouping_equals_the_sum_in_integers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
