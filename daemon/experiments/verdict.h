/* Whether metrics differ between arms that were run on the same seeds. docs/experiments.md has the method. */
#pragma once

#include "daemon/experiments/statistics.h"

enum { MAX_ARMS = 16, MAX_PAIRS = MAX_ARMS * (MAX_ARMS - 1) / 2, MOST_SEEDS = 100000 };

typedef enum { VERDICT_INCONCLUSIVE, VERDICT_DIFFERS, VERDICT_AGREES } verdict;

typedef struct {
    double amount;
    bool relative; /* `amount` is a share of the largest mean, by size */
} tolerance;

/* One pair of arms on one metric. What cannot be known is NaN. */
typedef struct {
    int first, second;
    moments difference; /* second less first, seed by seed */
    int64_t lone[2];    /* seeds on which only the first, or only the second, has a value */
    double p, adjusted_p, equivalence_p;
    double effect; /* Hedges' g */
    verdict verdict;
} contrast;

typedef struct {
    /* Given. */
    const double *values; /* [arm][seed]; NaN where there is none */
    tolerance allowed;
    /* Found. */
    moments arms[MAX_ARMS];
    contrast pairs[MAX_PAIRS];
    int pair_count;
    int telling;   /* the pair that best shows why */
    double margin; /* the tolerance, in the metric's units */
    verdict verdict;
    int64_t more_seeds; /* about how many would settle an inconclusive verdict; 0 if unknown */
} finding;

typedef struct {
    int arms;
    int64_t seeds;
    bool seedless[MAX_ARMS]; /* the arm gave the very same run on every seed, so its values are exact */
} trial_layout;

/* Judges all metrics together, so that the chance of any false `differs` is 5%. False if memory ran out. */
bool findings_judge(finding *metrics, int count, const trial_layout *layout);
const char *verdict_name(verdict which);
