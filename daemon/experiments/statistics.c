#include "daemon/experiments/statistics.h"

#include <math.h>
#include <stdlib.h>

/* Welford's update, which leaves exactly no variance when all values are equal. */
void moments_add(moments *sample, double value) {
    if (!isfinite(value))
        return;
    double distance = value - sample->mean;
    sample->mean += distance / (double)++sample->count;
    sample->squares += distance * (value - sample->mean);
}

double moments_mean(const moments *sample) { return sample->count ? sample->mean : NAN; }

double moments_deviation(const moments *sample) {
    return sample->count < 2 ? NAN : sqrt(sample->squares / (double)(sample->count - 1));
}

double moments_margin(const moments *sample) {
    double deviation = moments_deviation(sample), count = (double)sample->count;
    return deviation > 0 ? student_critical(0.025, count - 1) * deviation / sqrt(count) : deviation;
}

static double off_zero(double value) { return fabs(value) < 1e-300 ? 1e-300 : value; }

/* 1 + d1/(1 + d2/(1 + ...)), the incomplete beta function's continued fraction, by Lentz's method. */
static double beta_fraction(double a, double b, double x) {
    double value = 1, upper = 1, lower = 0;
    for (int term = 1; term < 20000; term++) {
        double m = floor(term / 2.0);
        double d = (term % 2 ? -(a + m) * (a + b + m) : m * (b - m)) * x / ((a + term - 1) * (a + term));
        upper = off_zero(1 + d / upper);
        lower = 1 / off_zero(1 + d * lower);
        value *= upper * lower;
        if (fabs(upper * lower - 1) < 1e-15)
            break;
    }
    return value;
}

/* I_x(a, b). `rest` is 1 - x, which the caller knows more exactly. */
static double incomplete_beta(double a, double b, double x, double rest) {
    int sign;
    double log_beta = lgamma_r(a, &sign) + lgamma_r(b, &sign) - lgamma_r(a + b, &sign);
    double front = exp(a * log(x) + b * log(rest) - log_beta);
    if (x < (a + 1) / (a + b + 2))
        return front / (a * beta_fraction(a, b, x));
    return 1 - front / (b * beta_fraction(b, a, rest));
}

double student_tail(double t, double freedom) {
    if (isnan(t))
        return NAN;
    double sum = freedom + t * t;
    double beyond = isinf(sum) ? 0 : incomplete_beta(freedom / 2, 0.5, freedom / sum, t * t / sum) / 2;
    return t > 0 ? beyond : 1 - beyond;
}

double student_critical(double chance, double freedom) {
    double low = 0, high = 2;
    while (student_tail(high, freedom) > chance)
        high *= 2;
    for (int i = 0; i < 48; i++) {
        double middle = (low + high) / 2;
        *(student_tail(middle, freedom) > chance ? &low : &high) = middle;
    }
    return (low + high) / 2;
}

double sign_test(int64_t ups, int64_t downs) {
    double more = (double)(ups > downs ? ups : downs), fewer = (double)(ups + downs) - more;
    return ups == downs ? 1 : fmin(1, 2 * incomplete_beta(more, fewer + 1, 0.5, 0.5));
}

static int by_value(const void *left, const void *right) {
    double a = **(double *const *)left, b = **(double *const *)right;
    return (a > b) - (a < b);
}

bool holm_adjust(double *p, size_t count) {
    double **ranked = malloc((count + 1) * sizeof *ranked);
    if (!ranked)
        return false;
    size_t tests = 0;
    for (size_t i = 0; i < count; i++)
        if (!isnan(p[i]))
            ranked[tests++] = &p[i];
    qsort(ranked, tests, sizeof *ranked, by_value);
    double highest = 0;
    for (size_t i = 0; i < tests; i++) {
        highest = fmax(highest, fmin(1, *ranked[i] * (double)(tests - i)));
        *ranked[i] = highest;
    }
    free(ranked);
    return true;
}
