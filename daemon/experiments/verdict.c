#include "daemon/experiments/verdict.h"

#include <math.h>
#include <stdlib.h>

#define LEVEL 0.05
#define LEVEL_Z 1.6449 /* the normal quantile for that level, on one side */
#define POWER_Z 0.8416 /* the normal quantile for a power of 80% */
/* In standard errors. In simulations more asks for too few seeds, and less for too many. */
#define NOISE_ERRORS 1.5

const char *verdict_name(verdict which) {
    return which == VERDICT_DIFFERS ? "differs" : which == VERDICT_AGREES ? "agrees" : "inconclusive";
}

static double hedges_g(const moments *first, const moments *second, double difference) {
    double freedom = (double)(first->count + second->count - 2);
    double pooled = sqrt((first->squares + second->squares) / freedom);
    return difference == 0 ? 0 : pooled > 0 ? difference / pooled * (1 - 3 / (4 * freedom - 1)) : NAN;
}

/* A t-test cannot judge a difference that never varies. This bounds the chance of one between equals: each
 * seed gives the same sign with at most 1/2, and the same two unequal values with at most 1/4. */
static double constant_difference_p(const finding *metric, const contrast *pair, const trial_layout *layout) {
    if (pair->difference.mean == 0)
        return 1;
    if (layout->seedless[pair->first] && layout->seedless[pair->second])
        return 0;
    bool both_constant = metric->arms[pair->first].squares == 0 && metric->arms[pair->second].squares == 0;
    return 2 * pow(both_constant ? 0.25 : 0.5, (double)pair->difference.count);
}

static void test_difference(const finding *metric, contrast *pair, const trial_layout *layout) {
    double count = (double)pair->difference.count, size = fabs(pair->difference.mean);
    double error = moments_deviation(&pair->difference) / sqrt(count);
    pair->effect = hedges_g(&metric->arms[pair->first], &metric->arms[pair->second], pair->difference.mean);
    if (error == 0) {
        pair->p = constant_difference_p(metric, pair, layout);
        pair->equivalence_p = size <= metric->margin ? 0 : 1;
    } else {
        pair->p = 2 * student_tail(size / error, count - 1);
        pair->equivalence_p = student_tail((metric->margin - size) / error, count - 1);
    }
}

/* On a metric that is yes or no, a t-test finds differences too readily: 7% of the time on ten seeds. NaN
 * unless all differences have one size, zeros aside. */
static double yes_or_no_p(const double *a, const double *b, int64_t seeds) {
    int64_t counts[2] = {0, 0};
    double size = 0;
    for (int64_t seed = 0; seed < seeds; seed++) {
        double difference = b[seed] - a[seed];
        if (difference == 0 || !isfinite(difference))
            continue;
        if (size != 0 && fabs(difference) != size)
            return NAN;
        size = fabs(difference);
        counts[difference > 0]++;
    }
    return sign_test(counts[0], counts[1]);
}

static contrast contrast_of(const finding *metric, int first, int second, const trial_layout *layout) {
    contrast pair = {first, second, .p = NAN, .equivalence_p = NAN, .effect = NAN};
    const double *a = metric->values + first * layout->seeds, *b = metric->values + second * layout->seeds;
    for (int64_t seed = 0; seed < layout->seeds; seed++) {
        moments_add(&pair.difference, b[seed] - a[seed]);
        if (!isfinite(a[seed]) != !isfinite(b[seed]))
            pair.lone[!isfinite(a[seed])]++;
    }
    if (pair.difference.count > 1)
        test_difference(metric, &pair, layout);
    double exact_p = pair.difference.squares > 0 ? yes_or_no_p(a, b, layout->seeds) : NAN;
    if (!isnan(exact_p))
        pair.p = exact_p;
    return pair;
}

static void measure(finding *metric, const trial_layout *layout) {
    double largest = 0;
    for (int arm = 0; arm < layout->arms; arm++) {
        metric->arms[arm] = (moments){0};
        for (int64_t seed = 0; seed < layout->seeds; seed++)
            moments_add(&metric->arms[arm], metric->values[arm * layout->seeds + seed]);
        largest = fmax(largest, fabs(metric->arms[arm].mean));
    }
    metric->margin = metric->allowed.amount * (metric->allowed.relative ? largest : 1);
    metric->pair_count = 0;
    for (int first = 0; first < layout->arms; first++)
        for (int second = first + 1; second < layout->arms; second++)
            metric->pairs[metric->pair_count++] = contrast_of(metric, first, second, layout);
}

static bool beyond_margin(const finding *metric, const contrast *pair) {
    return fabs(pair->difference.mean) > metric->margin;
}

static verdict pair_verdict(const finding *metric, const contrast *pair) {
    if (pair->adjusted_p < LEVEL && beyond_margin(metric, pair))
        return VERDICT_DIFFERS;
    bool same_seeds_have_values = !pair->lone[0] && !pair->lone[1];
    return pair->equivalence_p < LEVEL && same_seeds_have_values ? VERDICT_AGREES : VERDICT_INCONCLUSIVE;
}

/* The seeds with which a one-sided test at `level` would probably show a gap of this size. */
static int64_t seeds_to_show(double gap, double deviation, double level) {
    int64_t low = 2, high = MOST_SEEDS;
    while (low < high) {
        int64_t count = (low + high) / 2;
        if (student_tail(gap * sqrt((double)count) / deviation - POWER_Z, (double)count - 1) <= level)
            high = count;
        else
            low = count + 1;
    }
    return low;
}

static double standard_error(const contrast *pair) {
    return moments_deviation(&pair->difference) / sqrt((double)pair->difference.count);
}

/* A few seeds often show too little spread, so plans widen it as Student's t widens the normal. */
static double cautious_deviation(const contrast *pair) {
    return moments_deviation(&pair->difference) *
           student_critical(LEVEL, (double)pair->difference.count - 1) / LEVEL_Z;
}

/* A mean beyond the margin is no sign of a difference if noise could well have put one of the pairs there. */
static bool likely_differs(const finding *metric, const contrast *pair) {
    double excess = fabs(pair->difference.mean) - metric->margin;
    return excess > 0 && student_tail(excess / standard_error(pair), (double)pair->difference.count - 1) <
                             LEVEL / metric->pair_count;
}

static int64_t seeds_to_differ(const contrast *pair, size_t tests) {
    if (pair->difference.squares == 0)
        return pair->difference.count + (int64_t)ceil(log2(pair->p * (double)tests / LEVEL));
    /* The pair that looks furthest apart tends to be closer than it looks. */
    double size = fabs(pair->difference.mean), likely = fmax(size / 2, size - standard_error(pair));
    return seeds_to_show(likely, cautious_deviation(pair), LEVEL / 2 / (double)tests);
}

/* The mean is shrunk toward zero, the more the noisier it is beside the margin. An estimate close to the
 * margin will not stay there, so the plan is for no less than a quarter of it. */
static int64_t seeds_to_agree(const finding *metric, const contrast *pair) {
    double noise = NOISE_ERRORS * standard_error(pair), size = fabs(pair->difference.mean);
    double real = size * metric->margin * metric->margin / (metric->margin * metric->margin + noise * noise);
    return seeds_to_show(fmax(metric->margin - real, metric->margin / 4), cautious_deviation(pair), LEVEL);
}

static int64_t up_to_two_figures(int64_t count) {
    int64_t unit = 1;
    while (count > 100 * unit)
        unit *= 10;
    return (count + unit - 1) / unit * unit;
}

/* One pair beyond the margin is enough to differ; to agree, all must be shown inside it. */
static int64_t more_seeds(const finding *metric, const trial_layout *layout, size_t tests) {
    int64_t to_differ = 0, to_agree = 0;
    for (const contrast *pair = metric->pairs; pair < metric->pairs + metric->pair_count; pair++) {
        if (pair->verdict == VERDICT_AGREES || pair->difference.count < 2)
            continue;
        bool differs = likely_differs(metric, pair);
        int64_t needed = differs ? seeds_to_differ(pair, tests) : seeds_to_agree(metric, pair);
        if (differs && (!to_differ || needed < to_differ))
            to_differ = needed;
        else if (((!pair->lone[0] && !pair->lone[1]) || beyond_margin(metric, pair)) && needed > to_agree)
            to_agree = needed;
    }
    int64_t needed = to_differ ? to_differ : to_agree;
    int64_t fewest = layout->seeds + (layout->seeds + 3) / 4;
    return needed ? up_to_two_figures(needed > fewest ? needed : fewest) - layout->seeds : 0;
}

static bool tells_more(const contrast *pair, const contrast *than) {
    static const int weight[] = {[VERDICT_AGREES] = 0, [VERDICT_INCONCLUSIVE] = 1, [VERDICT_DIFFERS] = 2};
    if (pair->verdict != than->verdict)
        return weight[pair->verdict] > weight[than->verdict];
    return fabs(pair->difference.mean) > fabs(than->difference.mean);
}

static void conclude(finding *metric, const trial_layout *layout, size_t tests) {
    metric->telling = 0;
    for (int i = 0; i < metric->pair_count; i++) {
        metric->pairs[i].verdict = pair_verdict(metric, &metric->pairs[i]);
        if (tells_more(&metric->pairs[i], &metric->pairs[metric->telling]))
            metric->telling = i;
    }
    metric->verdict = metric->pairs[metric->telling].verdict;
    metric->more_seeds = metric->verdict == VERDICT_INCONCLUSIVE ? more_seeds(metric, layout, tests) : 0;
}

bool findings_judge(finding *metrics, int count, const trial_layout *layout) {
    size_t pairs = (size_t)(layout->arms * (layout->arms - 1) / 2), tests = pairs * (size_t)count;
    double *p = calloc(tests + 1, sizeof *p);
    if (!p)
        return false;
    for (int i = 0; i < count; i++)
        measure(&metrics[i], layout);
    for (size_t i = 0; i < tests; i++)
        p[i] = metrics[i / pairs].pairs[i % pairs].p;
    bool adjusted = holm_adjust(p, tests);
    for (size_t i = 0; i < tests; i++)
        metrics[i / pairs].pairs[i % pairs].adjusted_p = p[i];
    for (int i = 0; i < count; i++)
        conclude(&metrics[i], layout, tests);
    free(p);
    return adjusted;
}
