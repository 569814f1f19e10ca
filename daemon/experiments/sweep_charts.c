#include "daemon/experiments/sweep_charts.h"

#include "observer/report/chart.h"

#include <math.h>
#include <stdio.h>

enum { MOST_CURVES = 6, MOST_DOTS = 41, TITLE_SIZE = 700 };

typedef struct {
    const responses *all;
    int metric;
    const char *name;
    buffer *page;
} subject;

static const axis *axis_of(const subject *about, const grouping *along) {
    return &about->all->plan->axes[along->axis];
}

static chart_series curve_of(const subject *about, const response *one, int down, chart_point *points) {
    for (int bin = 0; bin < one->across.bins; bin++) {
        const moments *cell = response_at(about->all, one, down, bin, about->metric);
        points[bin] = (chart_point){grouping_number(about->all->plan, &one->across, bin), moments_mean(cell),
                                    moments_margin(cell)};
    }
    bool marked = one->across.bins <= MOST_DOTS && !one->across.binned;
    return (chart_series){NULL, points, (size_t)one->across.bins, marked ? SERIES_MARKED_CURVE : SERIES_CURVE,
                          down};
}

static chart_series cloud_of(const subject *about, int which, chart_point points[CLOUD_POINTS]) {
    const design *plan = about->all->plan;
    size_t width = (size_t)about->all->metrics + 1, count = BUFFER_COUNT(double, &about->all->cloud) / width;
    for (size_t i = 0; i < count; i++) {
        const double *row = BUFFER_ITEMS(double, &about->all->cloud) + i * width;
        int64_t level = design_level(plan, (int64_t)row[0] / plan->seeds, which);
        points[i] = (chart_point){axis_number(&plan->axes[which], level), row[1 + about->metric], NAN};
    }
    return (chart_series){NULL, points, count, SERIES_CLOUD, 0};
}

static void draw_words(const subject *about, const response *one, chart_labels labels) {
    chart_row rows[MOST_BINS];
    char unused[VALUE_TEXT];
    for (int bin = 0; bin < one->across.bins; bin++) {
        const moments *cell = response_at(about->all, one, 0, bin, about->metric);
        rows[bin] = (chart_row){grouping_name(about->all->plan, &one->across, bin, unused),
                                moments_mean(cell), moments_margin(cell), 0};
    }
    labels.x_name = about->name;
    chart_rows(about->page, labels, rows, (size_t)one->across.bins, false);
}

static void draw_single(const subject *about, const response *one) {
    const axis *along = axis_of(about, &one->across);
    char title[TITLE_SIZE], detail[200];
    snprintf(title, sizeof title, "%s by %s", about->name, along->path);
    snprintf(detail, sizeof detail, "%s and its 95%% interval%s",
             along->sampled ? "Single runs, their mean" : "The mean",
             about->all->plan->axis_count > 1 ? ", over all values of the other settings" : "");
    chart_labels labels = {title, detail, along->path};
    if (!along->numeric) {
        draw_words(about, one, labels);
        return;
    }
    chart_point means[MOST_BINS], runs[CLOUD_POINTS];
    chart_series series[] = {curve_of(about, one, 0, means), cloud_of(about, one->across.axis, runs)};
    chart_curves(about->page, labels, series, along->sampled ? 2 : 1);
}

static void draw_curves(const subject *about, const response *pair, chart_labels labels) {
    chart_point points[MOST_CURVES][MOST_BINS];
    chart_series series[MOST_CURVES];
    char names[MOST_CURVES][TITLE_SIZE], room[VALUE_TEXT];
    for (int down = 0; down < pair->down.bins; down++) {
        series[down] = curve_of(about, pair, down, points[down]);
        snprintf(names[down], TITLE_SIZE, "%s=%s", axis_of(about, &pair->down)->path,
                 grouping_name(about->all->plan, &pair->down, down, room));
        series[down].name = names[down];
    }
    chart_curves(about->page, labels, series, (size_t)pair->down.bins);
}

static void draw_heat_map(const subject *about, const response *pair, chart_labels labels) {
    const grouping *sides[] = {&pair->across, &pair->down};
    char rooms[2][MOST_BINS][VALUE_TEXT];
    const char *names[2][MOST_BINS];
    for (int side = 0; side < 2; side++)
        for (int bin = 0; bin < sides[side]->bins; bin++)
            names[side][bin] = grouping_name(about->all->plan, sides[side], bin, rooms[side][bin]);
    buffer means = {0};
    for (int down = 0; down < pair->down.bins; down++)
        for (int across = 0; across < pair->across.bins; across++)
            BUFFER_PUSH(double, &means,
                        moments_mean(response_at(about->all, pair, down, across, about->metric)));
    heat_map map = {axis_of(about, &pair->down)->path,
                    (size_t)pair->across.bins,
                    (size_t)pair->down.bins,
                    names[0],
                    names[1],
                    BUFFER_ITEMS(double, &means)};
    about->page->failed |= means.failed;
    if (!means.failed)
        chart_heat_map(about->page, labels, &map);
    buffer_free(&means);
}

static void draw_pair(const subject *about, const response *pair) {
    const axis *across = axis_of(about, &pair->across), *down = axis_of(about, &pair->down);
    const char *rest = about->all->plan->axis_count > 2 ? ", over all values of the other settings" : "";
    char title[TITLE_SIZE], detail[200];
    snprintf(title, sizeof title, "%s by %s and %s", about->name, across->path, down->path);
    if (across->numeric && !pair->down.binned && pair->down.bins <= MOST_CURVES) {
        snprintf(detail, sizeof detail, "The mean and its 95%% interval%s", rest);
        draw_curves(about, pair, (chart_labels){title, detail, across->path});
    }
    if (!across->numeric || pair->down.binned || pair->down.bins > MOST_CURVES ||
        (down->numeric && pair->down.bins > 2)) {
        snprintf(detail, sizeof detail, "The mean%s", rest);
        draw_heat_map(about, pair, (chart_labels){title, detail, across->path});
    }
}

void sweep_charts(buffer *page, const responses *all, int metric, const char *name) {
    const subject about = {all, metric, name, page};
    if (all->pair.cells)
        draw_pair(&about, &all->pair);
    for (int i = 0; i < all->plan->axis_count; i++)
        draw_single(&about, &all->single[i]);
}
