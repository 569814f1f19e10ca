/* The pictures and charts of a comparison of strategies. */
#include "daemon/experiments/strategies.h"
#include "observer/report/chart.h"
#include "observer/report/page.h"
#include "observer/report/table.h"

#include <stdio.h>

enum { MOST_POINTS = CURVE_ROWS + 1 };

typedef struct {
    const double *rows;
    size_t width, count;
} curve;

static curve curve_of(const comparison *test, const replicate *run) {
    size_t width = (size_t)test->trial.metric_count + 1;
    return (curve){BUFFER_ITEMS(double, &run->curve), width, BUFFER_COUNT(double, &run->curve) / width};
}

static double step_at(curve line, size_t row) { return line.rows[row * line.width]; }

/* Its steps are among those of every shorter curve, as far as that goes. */
static curve longest_curve(const comparison *test) {
    curve longest = {0};
    for (const replicate *run = test->runs; run < test->runs + test->arm_count * test->seeds; run++) {
        curve line = curve_of(test, run);
        if (line.count &&
            (!longest.count || step_at(line, line.count - 1) > step_at(longest, longest.count - 1)))
            longest = line;
    }
    return longest;
}

/* A run that has stopped keeps its last value. */
static void average(const comparison *test, int which, int metric, curve steps, chart_point *points) {
    moments samples[MOST_POINTS] = {0};
    for (int64_t seed = 0; seed < test->seeds; seed++) {
        curve line = curve_of(test, comparison_at(test, which, seed));
        for (size_t at = 0, row = 0; line.count && at < steps.count; at++) {
            while (row + 1 < line.count && step_at(line, row + 1) <= step_at(steps, at))
                row++;
            moments_add(&samples[at], line.rows[row * line.width + 1 + metric]);
        }
    }
    for (size_t at = 0; at < steps.count; at++)
        points[at] =
            (chart_point){step_at(steps, at), moments_mean(&samples[at]), moments_margin(&samples[at])};
}

static void show_curves(const comparison *test, int shown, buffer *page) {
    chart_point points[MAX_ARMS][MOST_POINTS];
    chart_series series[MAX_ARMS];
    curve steps = longest_curve(test);
    for (int which = 0; which < test->arm_count; which++) {
        average(test, which, test->trial.shown[shown], steps, points[which]);
        series[which] =
            (chart_series){test->arms[which].name, points[which], steps.count, SERIES_CURVE, which};
    }
    char title[200], detail[200];
    snprintf(title, sizeof title, "%.150s, step by step", experiment_metric(&test->trial, shown)->name);
    snprintf(detail, sizeof detail, "The mean of %s%s, and its 95%% interval",
             test->seeds > CURVE_SEEDS ? "the first " : "",
             readable_count(test->seeds > CURVE_SEEDS ? CURVE_SEEDS : test->seeds, "seed").text);
    chart_curves(page, (chart_labels){title, detail, "step"}, series, (size_t)test->arm_count);
}

static void show_ends(const comparison *test, const finding *metric, const hy_metric *declared,
                      buffer *page) {
    chart_row rows[MAX_ARMS];
    for (int which = 0; which < test->arm_count; which++)
        rows[which] = (chart_row){test->arms[which].name, moments_mean(&metric->arms[which]),
                                  moments_margin(&metric->arms[which]), which};
    char title[200];
    snprintf(title, sizeof title, "%.150s, at the end", declared->name);
    chart_labels labels = {title, declared->help ? declared->help : "The mean and its 95% interval",
                           declared->name};
    chart_rows(page, labels, rows, (size_t)test->arm_count, false);
}

void strategies_show_charts(const comparison *test, const finding *findings, buffer *page) {
    if (!test->trial.shown_count)
        return;
    page_element(page, "h2", "Metrics");
    page_charts_begin(page);
    for (int i = 0; i < test->trial.shown_count; i++) {
        show_curves(test, i, page);
        show_ends(test, &findings[i], experiment_metric(&test->trial, i), page);
    }
    page_gallery_end(page);
}

void strategies_show_pictures(const comparison *test, const finding *findings, buffer *page) {
    int shown = 0;
    for (int which = 0; which < test->arm_count; which++) {
        if (!test->arms[which].picture.size)
            continue;
        if (!shown++) {
            page_element(page, "h2", "Last states, on the first seed");
            page_colour_key(page, test->trial.model);
            page_gallery_begin(page, test->arm_count);
        }
        buffer detail = {0};
        buffer_printf(&detail, "step %s", readable((double)comparison_at(test, which, 0)->steps).text);
        for (int i = 0; i < test->trial.shown_count && i < 3; i++)
            buffer_printf(&detail, " · %s %s", experiment_metric(&test->trial, i)->name,
                          readable(findings[i].values[which * test->seeds]).text);
        page_picture(page, &test->arms[which].picture, test->arms[which].name,
                     detail.failed ? "" : detail.data);
        buffer_free(&detail);
    }
    if (shown)
        page_gallery_end(page);
}
