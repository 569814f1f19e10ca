#include "daemon/experiments/response.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static int by_number(const void *left, const void *right, void *along) {
    double a = axis_number(along, *(const int64_t *)left), b = axis_number(along, *(const int64_t *)right);
    return (a > b) - (a < b);
}

static void find_ends(const axis *along, grouping *bins) {
    bins->low = along->sampled ? along->low - along->whole / 2.0 : INFINITY;
    bins->high = along->sampled ? along->high + along->whole / 2.0 : -INFINITY;
    for (int64_t level = 0; !along->sampled && level < along->count; level++) {
        bins->low = fmin(bins->low, axis_number(along, level));
        bins->high = fmax(bins->high, axis_number(along, level));
    }
}

/* Of very many words, the first ones are drawn. */
static grouping group(const design *plan, int which, double sampled_bins, int most) {
    const axis *along = &plan->axes[which];
    grouping bins = {.axis = which, .bins = along->count < most ? (int)along->count : most};
    bins.binned = along->sampled || (along->numeric && along->count > most);
    if (bins.binned)
        find_ends(along, &bins);
    if (along->sampled)
        bins.bins =
            (int)fmin(fmax(2, fmin(20, sampled_bins)), along->whole ? bins.high - bins.low : INFINITY);
    bins.bins += !bins.bins;
    for (int i = 0; i < bins.bins; i++)
        bins.levels[i] = i;
    if (along->numeric && !bins.binned)
        qsort_r(bins.levels, (size_t)bins.bins, sizeof *bins.levels, by_number, (void *)along);
    return bins;
}

static int bin_of(const design *plan, const grouping *along, int64_t point) {
    if (along->axis < 0)
        return 0;
    int64_t level = design_level(plan, point, along->axis);
    if (along->binned) {
        double share =
            (axis_number(&plan->axes[along->axis], level) - along->low) / (along->high - along->low);
        return (int)fmax(0, fmin(along->bins - 1, share * along->bins));
    }
    for (int bin = 0; bin < along->bins; bin++)
        if (along->levels[bin] == level)
            return bin;
    return -1;
}

double grouping_number(const design *plan, const grouping *along, int bin) {
    if (along->binned)
        return along->low + (bin + 0.5) * (along->high - along->low) / along->bins;
    return axis_number(&plan->axes[along->axis], along->levels[bin]);
}

const char *grouping_name(const design *plan, const grouping *along, int bin, char room[VALUE_TEXT]) {
    if (!along->binned)
        return axis_value(&plan->axes[along->axis], along->levels[bin], room);
    snprintf(room, VALUE_TEXT, "%.4g", grouping_number(plan, along, bin));
    return room;
}

static bool response_open(response *one, grouping across, grouping down, int metrics) {
    *one = (response){across, down, calloc((size_t)across.bins * down.bins * metrics + 1, sizeof(moments))};
    return one->cells != NULL;
}

static double detail_of(const axis *along) {
    return (along->numeric ? MOST_VALUES : 0) + (double)along->count;
}

/* The finest numeric axis goes across, and the next down, unless words would give a curve each. */
static bool open_pair(responses *all) {
    const design *plan = all->plan;
    int across = 0, down = -1;
    for (int i = 1; i < plan->axis_count; i++)
        if (detail_of(&plan->axes[i]) > detail_of(&plan->axes[across]))
            across = i;
    for (int i = 0; i < plan->axis_count; i++)
        if (i != across && (down < 0 || detail_of(&plan->axes[i]) > detail_of(&plan->axes[down])))
            down = i;
    double bins = sqrt((double)plan->samples / 3);
    return response_open(&all->pair, group(plan, across, bins, MOST_BINS / 2),
                         group(plan, down, bins, MOST_BINS / 2), all->metrics);
}

bool responses_open(responses *all, const design *plan, int metrics) {
    const grouping none = {.axis = -1, .bins = 1};
    *all = (responses){.plan = plan, .metrics = metrics};
    bool opened = response_open(&all->whole, none, none, metrics);
    for (int i = 0; i < plan->axis_count; i++)
        opened &= response_open(&all->single[i], group(plan, i, sqrt((double)plan->samples), MOST_BINS), none,
                                metrics);
    return opened && (plan->axis_count < 2 || open_pair(all));
}

static void response_add(const responses *all, response *one, const job_result *result) {
    int64_t point = result->index / all->plan->seeds;
    int across = bin_of(all->plan, &one->across, point), down = bin_of(all->plan, &one->down, point);
    for (int metric = 0; across >= 0 && down >= 0 && metric < all->metrics; metric++)
        moments_add(&one->cells[(down * one->across.bins + across) * all->metrics + metric],
                    result->metrics[metric]);
}

void responses_add(responses *all, const job_result *result) {
    response_add(all, &all->whole, result);
    for (int i = 0; i < all->plan->axis_count; i++)
        response_add(all, &all->single[i], result);
    if (all->pair.cells)
        response_add(all, &all->pair, result);
    if (result->index % ((all->plan->runs + CLOUD_POINTS - 1) / CLOUD_POINTS) == 0) {
        BUFFER_PUSH(double, &all->cloud, (double)result->index);
        buffer_add(&all->cloud, result->metrics, (size_t)all->metrics * sizeof(double));
    }
}

void responses_free(responses *all) {
    free(all->whole.cells);
    for (int i = 0; i < MAX_AXES; i++)
        free(all->single[i].cells);
    free(all->pair.cells);
    buffer_free(&all->cloud);
}

const moments *response_at(const responses *all, const response *one, int down, int across, int metric) {
    return &one->cells[(down * one->across.bins + across) * all->metrics + metric];
}
