/* The distributions against their moments and their exact shapes, and draws against each other. */
#include "tests/support/trial.h"

#include <stdlib.h>

enum { AGENTS = 500, STEPS = 20, DRAWS = 10, SAMPLES = AGENTS * STEPS * DRAWS };

typedef struct {
    double (*draw)(hy_agent *self, double a, double b);
    double a, b;
} law;

static law sampled;
static double samples[SAMPLES];

static void setup(hy_world *world, const void *given) {
    (void)given;
    hy_populate(world, 0, AGENTS);
}

static void take_samples(hy_agent *self) {
    for (int i = 0; i < DRAWS; i++)
        samples[((hy_step(self) - 1) * AGENTS + hy_id_of(self)) * DRAWS + i] =
            sampled.draw(self, sampled.a, sampled.b);
}

static void sample(law from) {
    static const hy_model model = {HY_MODEL("sampler"), .setup = setup,
                                   .types = {{"sampler", 1, .update = take_samples}}};
    sampled = from;
    trial_free(trial_run(&(trial){&model, .seed = 11, .settings.steps = STEPS}));
}

/* Within five standard errors, which for the variance come from the sample's fourth moment. */
static void assert_moments(double mean, double variance) {
    double first = 0, second = 0, fourth = 0;
    for (int i = 0; i < SAMPLES; i++) {
        double away = samples[i] - mean;
        first += away / SAMPLES;
        second += away * away / SAMPLES;
        fourth += away * away * away * away / SAMPLES;
    }
    assert_near(first, 0, 5 * sqrt(variance / SAMPLES));
    assert_near(second, variance, 5 * sqrt(fabs(fourth - second * second) / SAMPLES));
}

static void assert_share_up_to(double limit, double expected) {
    int count = 0;
    for (int i = 0; i < SAMPLES; i++)
        count += samples[i] <= limit;
    assert_near((double)count / SAMPLES, expected,
                5 * sqrt(fabs(expected * (1 - expected)) / SAMPLES) + 1e-5);
}

static double exponential(hy_agent *self, double mean, double unused) {
    return unused + hy_exponential(self, mean);
}
static double poisson(hy_agent *self, double mean, double unused) {
    return unused + (double)hy_poisson(self, mean);
}
static double binomial(hy_agent *self, double trials, double chance) {
    return (double)hy_binomial(self, (int64_t)trials, chance);
}
static double below(hy_agent *self, double count, double unused) {
    return unused + (double)hy_below(self, (int64_t)count);
}
static double chance(hy_agent *self, double odds, double unused) { return unused + hy_chance(self, odds); }
static double choose(hy_agent *self, double a, double b) {
    return hy_choose(self, (double[]){0, a, 0, b, 0}, 5);
}
static double anybody(hy_agent *self, double a, double b) { return a + b + (double)hy_random_agent(self); }

static void continuous_laws_have_their_shapes(void **state) {
    (void)state;
    sample((law){hy_uniform, -2, 6});
    assert_moments(2, 64.0 / 12);
    for (int x = -2; x <= 6; x++)
        assert_share_up_to(x, (x + 2) / 8.0);
    sample((law){hy_normal, 3, 2});
    assert_moments(3, 4);
    for (int z = -3; z <= 3; z++)
        assert_share_up_to(3 + 2 * z, erfc(-z / sqrt(2)) / 2);
    sample((law){exponential, 4, 0});
    assert_moments(4, 16);
    for (int x = 0; x <= 24; x += 3)
        assert_share_up_to(x, -expm1(-x / 4.0));
}

static void gamma_has_its_shape_on_both_sides_of_one(void **state) {
    (void)state;
    sample((law){hy_gamma, 0.5, 2});
    assert_moments(1, 2);
    for (int i = 0; i < 8; i++)
        assert_share_up_to(0.1 * i * i, erf(sqrt(0.05 * i * i)));
    sample((law){hy_gamma, 2, 3});
    assert_moments(6, 18);
    for (int x = 0; x < 8; x++)
        assert_share_up_to(3 * x, 1 - exp(-x) * (1 + x));
    sample((law){hy_gamma, 500, 0.1});
    assert_moments(50, 5);
}

static void poisson_has_its_shape_for_small_and_large_means(void **state) {
    (void)state;
    static const double means[] = {0.05, 3, 11, 40, 250};
    for (size_t i = 0; i < sizeof means / sizeof *means; i++) {
        sample((law){poisson, means[i], 0});
        assert_moments(means[i], means[i]);
        double share = 0;
        for (int k = 0; share < 0.999; k++) {
            share += exp(k * log(means[i]) - means[i] - lgamma(k + 1));
            if (share > 0.001)
                assert_share_up_to(k, share);
        }
    }
    sample((law){poisson, 1e9, 0});
    assert_moments(1e9, 1e9);
}

static void binomial_has_its_shape_for_few_and_many_trials(void **state) {
    (void)state;
    static const double cases[][2] = {{1, 0.3}, {10, 0.5}, {100, 0.97}, {400, 0.4}, {100000, 0.0001}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        double n = cases[i][0], p = cases[i][1], share = 0;
        sample((law){binomial, n, p});
        assert_moments(n * p, n * p * (1 - p));
        for (int k = 0; share < 0.999; k++) {
            share +=
                exp(lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1) + k * log(p) + (n - k) * log1p(-p));
            if (share > 0.001)
                assert_share_up_to(k, share);
        }
    }
    sample((law){binomial, 1e12, 0.25});
    assert_moments(0.25e12, 0.1875e12);
}

static void choices_follow_their_weights(void **state) {
    (void)state;
    sample((law){below, 7, 0});
    for (int k = -1; k < 7; k++)
        assert_share_up_to(k, (k + 1) / 7.0);
    sample((law){choose, 1, 3});
    for (int k = 0; k < 4; k++)
        assert_share_up_to(k, k == 0 ? 0 : k < 3 ? 0.25 : 1);
    sample((law){anybody, 0, 0});
    assert_moments((AGENTS - 1) / 2.0, (AGENTS * AGENTS - 1) / 12.0);
    for (int quarters = 0; quarters <= 4; quarters++) {
        sample((law){chance, quarters / 4.0, 0});
        assert_share_up_to(0, 1 - quarters / 4.0);
    }
}

static void draws_of_nearby_agents_and_steps_are_unrelated(void **state) {
    (void)state;
    static const int lags[] = {1, 2, DRAWS, DRAWS * AGENTS, DRAWS * (AGENTS - 1)};
    sample((law){hy_uniform, -1, 1});
    for (size_t i = 0; i < sizeof lags / sizeof *lags; i++) {
        double correlation = 0;
        for (int at = lags[i]; at < SAMPLES; at++)
            correlation += 3 * samples[at] * samples[at - lags[i]] / SAMPLES;
        assert_near(correlation, 0, 5 / sqrt(SAMPLES));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(continuous_laws_have_their_shapes),
        cmocka_unit_test(gamma_has_its_shape_on_both_sides_of_one),
        cmocka_unit_test(poisson_has_its_shape_for_small_and_large_means),
        cmocka_unit_test(binomial_has_its_shape_for_few_and_many_trials),
        cmocka_unit_test(choices_follow_their_weights),
        cmocka_unit_test(draws_of_nearby_agents_and_steps_are_unrelated),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
