/* Sample moments, Student's t distribution, the sign test and Holm's correction. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zeros is an empty sample. */
typedef struct {
    int64_t count;
    double mean, squares; /* `squares` sums the squared distances from the mean */
} moments;

/* Leaves out a value that is not finite. */
void moments_add(moments *sample, double value);
/* NaN for an empty sample. */
double moments_mean(const moments *sample);
/* The standard deviation, and half the width of the mean's 95% interval. NaN for fewer than two values. */
double moments_deviation(const moments *sample);
double moments_margin(const moments *sample);

/* The chance that Student's t exceeds `t`. */
double student_tail(double t, double freedom);
/* The t that is exceeded with this chance, which is at most a half. */
double student_critical(double chance, double freedom);

/* The chance that a fair coin falls at least this unevenly, either way. */
double sign_test(int64_t ups, int64_t downs);

/* Replaces each p-value by Holm's adjusted one. NaNs stay, and do not count. False if memory ran out. */
bool holm_adjust(double *p, size_t count);
