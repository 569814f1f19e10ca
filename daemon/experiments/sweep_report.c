/* A whole sweep in words, tables and pictures. */
#include "daemon/experiments/output.h"
#include "daemon/experiments/sweep.h"
#include "daemon/experiments/sweep_charts.h"
#include "daemon/run/results.h"
#include "observer/report/page.h"
#include "observer/report/table.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

enum { FAILURES_SHOWN = 10, MOST_PRINTED_ROWS = 41 };

typedef struct {
    sweep *state;
    responses all;
    text_table failures;
    int64_t partial; /* runs */
    buffer page, *summary;
} telling;

static void list_failure(telling *tale, const job_result *result) {
    const design *plan = &tale->state->plan;
    buffer point = {0};
    design_describe(plan, result->index / plan->seeds, &point);
    table_cell(&tale->failures, "%s", point.failed ? "" : point.data);
    table_cell(&tale->failures, "%" PRIu64, design_seed(plan, result->index));
    table_cell(&tale->failures, "%s", result->error.text);
    buffer_free(&point);
}

static bool gather(telling *tale, fault *error) {
    sweep *state = tale->state;
    if (!responses_open(&tale->all, &state->plan, state->trial.metric_count))
        return fault_out_of_memory(error);
    table_headings(&tale->failures, (const char *[]){"run", "seed", "reason", NULL});
    tale->failures.words = 1 << 2;
    state->failed = 0;
    for (int64_t run = 0; run < state->plan.runs; run++) {
        job_result result;
        if (!journal_get(state->log, run, &result, error))
            return false;
        tale->partial += result.partial;
        if (!result.error.kind)
            responses_add(&tale->all, &result);
        else if (++state->failed <= FAILURES_SHOWN)
            list_failure(tale, &result);
    }
    return !tale->all.cloud.failed || fault_out_of_memory(error);
}

static double mean_at(const telling *tale, const response *one, int bin, int metric) {
    return moments_mean(response_at(&tale->all, one, 0, bin, metric));
}

typedef struct {
    const response *along;
    int lowest, highest; /* bins */
    double span;
} swing;

/* The axis along which a metric's mean moves most. */
static swing widest_swing(const telling *tale, int metric) {
    swing widest = {0};
    for (const response *one = tale->all.single; one < tale->all.single + tale->state->plan.axis_count;
         one++) {
        swing now = {.along = one};
        for (int bin = 0; bin < one->across.bins; bin++) {
            double mean = mean_at(tale, one, bin, metric);
            if (!isnan(mean) && !(mean >= mean_at(tale, one, now.lowest, metric)))
                now.lowest = bin;
            if (!isnan(mean) && !(mean <= mean_at(tale, one, now.highest, metric)))
                now.highest = bin;
        }
        now.span = mean_at(tale, one, now.highest, metric) - mean_at(tale, one, now.lowest, metric);
        if (now.span > widest.span)
            widest = now;
    }
    return widest;
}

/* Where the curve is half way between its ends, if it passes there just once. A threshold shows here. */
static double half_way(const telling *tale, swing found, int metric) {
    const response *one = found.along;
    double middle = mean_at(tale, one, found.lowest, metric) + found.span / 2, place = NAN;
    int crossings = 0;
    for (int bin = 1; bin < one->across.bins; bin++) {
        double before = mean_at(tale, one, bin - 1, metric), after = mean_at(tale, one, bin, metric);
        double from = grouping_number(&tale->state->plan, &one->across, bin - 1);
        double to = grouping_number(&tale->state->plan, &one->across, bin);
        if ((before < middle) != (after < middle) && ++crossings)
            place = from + (to - from) * (middle - before) / (after - before);
    }
    return crossings == 1 && one->across.bins > 4 ? place : NAN;
}

static void describe_end_of_swing(const telling *tale, swing found, int bin, int metric, buffer *text) {
    const grouping *along = &found.along->across;
    char room[VALUE_TEXT];
    buffer_printf(text, "%s %s %s=%s", readable(mean_at(tale, found.along, bin, metric)).text,
                  along->binned ? "near" : "at", tale->state->plan.axes[along->axis].path,
                  grouping_name(&tale->state->plan, along, bin, room));
}

static void describe_metric(const telling *tale, int metric, buffer *text) {
    const moments *whole = response_at(&tale->all, &tale->all.whole, 0, 0, metric);
    swing found = widest_swing(tale, metric);
    if (!whole->count) {
        buffer_printf(text, "It has no value in any run.");
    } else if (whole->squares == 0) {
        buffer_printf(text, "It is %s in every run.", readable(whole->mean).text);
    } else if (!found.along) {
        buffer_printf(text, "Its mean is %s.", readable_interval(whole->mean, moments_margin(whole)).text);
    } else {
        buffer_printf(text, "Its mean goes from ");
        describe_end_of_swing(tale, found, found.lowest, metric, text);
        buffer_printf(text, " up to ");
        describe_end_of_swing(tale, found, found.highest, metric, text);
        double middle = half_way(tale, found, metric);
        if (isnan(middle))
            buffer_printf(text, ".");
        else
            buffer_printf(text, ", and is half way near %s.", readable(middle).text);
    }
}

static void tell_metrics(telling *tale) {
    const experiment *trial = &tale->state->trial;
    for (int i = 0; i < trial->shown_count; i++) {
        const char *name = experiment_metric(trial, i)->name;
        buffer text = {0};
        buffer_printf(&text, "%s: ", name);
        describe_metric(tale, trial->shown[i], &text);
        tale->page.failed |= text.failed;
        if (!text.failed) {
            page_verdict(&tale->page, TONE_PLAIN, NULL, name, text.data + strlen(name) + 2);
            output_paragraph(tale->summary, text.data);
        }
        buffer_free(&text);
    }
}

static text_table table_of_means(const telling *tale, const response *one) {
    const experiment *trial = &tale->state->trial;
    text_table table = {0};
    char room[VALUE_TEXT];
    table_cell(&table, "%s", tale->state->plan.axes[one->across.axis].path);
    for (int i = 0; i < trial->shown_count; i++)
        table_cell(&table, "%s", experiment_metric(trial, i)->name);
    table_end_row(&table);
    for (int bin = 0; bin < one->across.bins; bin++) {
        table_cell(&table, "%s%s", one->across.binned ? "near " : "",
                   grouping_name(&tale->state->plan, &one->across, bin, room));
        for (int i = 0; i < trial->shown_count; i++) {
            const moments *cell = response_at(&tale->all, one, 0, bin, trial->shown[i]);
            table_cell(&table, "%s", readable_interval(moments_mean(cell), moments_margin(cell)).text);
        }
    }
    return table;
}

static void tell_heading(telling *tale) {
    const design *plan = &tale->state->plan;
    buffer title = {0};
    char counts[400];
    buffer_printf(&title, "A sweep of %s", tale->state->trial.model->name);
    for (int i = 0; i < plan->axis_count && plan->axis_count <= 3; i++)
        buffer_printf(&title, "%s%s",
                      !i                         ? " over "
                      : i + 1 < plan->axis_count ? ", "
                                                 : " and ",
                      plan->axes[i].path);
    snprintf(counts, sizeof counts, "%s: %s%s, with %s each", readable_count(plan->runs, "run").text,
             readable_count(plan->points, "point").text, plan->samples ? " from a Latin hypercube" : "",
             readable_count(plan->seeds, "seed").text);
    page_begin(&tale->page, title.failed ? "" : title.data, counts);
    buffer_printf(tale->summary, "%s, %s\n\n", tale->state->trial.model->name, counts);
    buffer_free(&title);
    if (plan->axis_count == 1 && tale->all.single->across.bins <= MOST_PRINTED_ROWS &&
        tale->state->trial.shown_count) {
        text_table table = table_of_means(tale, tale->all.single);
        table_write_text(&table, output_width(), tale->summary);
        buffer_printf(tale->summary, "\n");
        table_free(&table);
    }
}

static void tell_pictures(telling *tale) {
    const design *plan = &tale->state->plan;
    int shown = 0;
    for (int i = 0; i < SWEEP_PICTURES && i < plan->points; i++) {
        int64_t point = sweep_pictured_point(plan, i);
        buffer png = {0}, caption = {0};
        char name[64], seed[40];
        sweep_picture_name(point, name);
        design_describe(plan, point, &caption);
        snprintf(seed, sizeof seed, "seed %" PRIu64, design_seed(plan, 0));
        if (experiment_read(&tale->state->trial, name, &png) && !caption.failed) {
            if (!shown++) {
                page_element(&tale->page, "h2", "Last states");
                page_colour_key(&tale->page, tale->state->trial.model);
                page_gallery_begin(&tale->page,
                                   plan->points < SWEEP_PICTURES ? (int)plan->points : SWEEP_PICTURES);
            }
            page_picture(&tale->page, &png, caption.data, seed);
        }
        buffer_free(&png);
        buffer_free(&caption);
    }
    if (shown)
        page_gallery_end(&tale->page);
}

static void tell_charts(telling *tale) {
    const experiment *trial = &tale->state->trial;
    page_element(&tale->page, "h2", "Metrics at the end of a run");
    page_charts_begin(&tale->page);
    for (int i = 0; i < trial->shown_count; i++)
        if (response_at(&tale->all, &tale->all.whole, 0, 0, trial->shown[i])->squares > 0)
            sweep_charts(&tale->page, &tale->all, trial->shown[i], experiment_metric(trial, i)->name);
    page_gallery_end(&tale->page);
    for (int i = 0; i < tale->state->plan.axis_count; i++) {
        text_table table = table_of_means(tale, &tale->all.single[i]);
        page_markup(&tale->page, "<details><summary>Means and 95% intervals by ");
        page_text(&tale->page, tale->state->plan.axes[i].path);
        page_markup(&tale->page, "</summary>");
        table_write_html(&table, &tale->page);
        page_markup(&tale->page, "</details>\n");
        table_free(&table);
    }
}

static void tell_partial(telling *tale) {
    char text[400];
    page_verdict(&tale->page, TONE_UNSURE, "partial", readable_count(tale->partial, "run").text,
                 PARTIAL_EXPLAINED);
    snprintf(text, sizeof text, "Partial: %s. " PARTIAL_EXPLAINED, readable_count(tale->partial, "run").text);
    output_paragraph(tale->summary, text);
}

static void tell(telling *tale) {
    const sweep *state = tale->state;
    tell_heading(tale);
    tell_metrics(tale);
    if (tale->partial)
        tell_partial(tale);
    buffer_printf(tale->summary, "\n");
    if (state->failed) {
        page_verdict(&tale->page, TONE_ALERT, "failed", readable_count(state->failed, "run").text,
                     "Failed runs are left out of the means and the charts. results.csv has every reason.");
        table_write_html(&tale->failures, &tale->page);
    }
    if (state->plan.axis_count && state->trial.shown_count)
        tell_charts(tale);
    tell_pictures(tale);
}

bool sweep_report(sweep *state, buffer *summary, fault *error) {
    telling tale = {.state = state, .summary = summary};
    bool told = gather(&tale, error);
    if (told) {
        tell(&tale);
        told = experiment_write_report(&state->trial, &tale.page, error);
    }
    responses_free(&tale.all);
    table_free(&tale.failures);
    return told;
}
