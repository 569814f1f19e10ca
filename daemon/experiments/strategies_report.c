/* A comparison of strategies in words, tables and JSON. */
#include "daemon/experiments/output.h"
#include "daemon/experiments/strategies.h"
#include "observer/report/page.h"
#include "observer/report/table.h"

#include <math.h>
#include <stdio.h>

enum { MOST_GROWTH = 10 };

static const char method[] =
    "Every strategy ran on the same seeds, and so from the same starting states. Each pair is compared seed "
    "by "
    "seed, by a paired t-test, with Holm's correction over all pairs and metrics. A metric differs if some "
    "pair "
    "has a corrected p below 0.05 and a mean difference beyond the tolerance. It agrees if two one-sided "
    "tests "
    "at the 5% level put every pair inside the tolerance. g is Hedges' effect size: the difference in "
    "standard "
    "deviations. A verdict is about the metric's last value, and says nothing of the patterns behind it.";

static phrase readable_p(double p) {
    phrase spelt = p < 0.001 ? (phrase){"< 0.001"} : readable(NAN);
    if (p >= 0.001)
        snprintf(spelt.text, sizeof spelt.text, "%.3f", p);
    return spelt;
}

static phrase readable_tolerance(const finding *metric) {
    phrase spelt = readable(metric->margin), amount = spelt;
    if (metric->allowed.relative)
        snprintf(spelt.text, sizeof spelt.text, "%.40s (%.4g%%)", amount.text, metric->allowed.amount * 100);
    return spelt;
}

static void describe_gap(const comparison *test, const contrast *pair, buffer *text) {
    bool second_higher = pair->difference.mean > 0;
    double margin = moments_margin(&pair->difference);
    buffer_printf(text, "%s higher under %s than under %s",
                  readable_interval(fabs(pair->difference.mean), margin > 0 ? margin : NAN).text,
                  test->arms[second_higher ? pair->second : pair->first].name,
                  test->arms[second_higher ? pair->first : pair->second].name);
}

static void describe_difference(const comparison *test, const finding *metric, buffer *text) {
    const contrast *pair = &metric->pairs[metric->telling];
    int differing = 0;
    for (int i = 0; i < metric->pair_count; i++)
        differing += metric->pairs[i].verdict == VERDICT_DIFFERS;
    buffer_printf(text, "It depends on the strategy. It ends ");
    describe_gap(test, pair, text);
    if (pair->difference.squares == 0)
        buffer_printf(text, ", on every seed.");
    else
        buffer_printf(text, " (p %s%s, g = %.1f).", pair->adjusted_p < 0.001 ? "" : "= ",
                      readable_p(pair->adjusted_p).text, fabs(pair->effect));
    if (metric->pair_count > 1)
        buffer_printf(text, " %d of the %d pairs differ%s by more than %s.", differing, metric->pair_count,
                      differing == 1 ? "s" : "", readable_tolerance(metric).text);
}

static void describe_agreement(const comparison *test, const finding *metric, buffer *text) {
    bool identical = true;
    for (int i = 0; i < metric->pair_count; i++)
        identical &= metric->pairs[i].difference.mean == 0 && metric->pairs[i].difference.squares == 0;
    if (identical) {
        buffer_printf(text, "It ends exactly the same under every strategy, on every seed.");
        return;
    }
    buffer_printf(text, "All strategies are within %s of each other. At most, it ends ",
                  readable_tolerance(metric).text);
    describe_gap(test, &metric->pairs[metric->telling], text);
    buffer_printf(text, ".");
}

static void describe_doubt(const comparison *test, const finding *metric, buffer *text) {
    if (test->seeds == 1) {
        buffer_printf(text, "One seed cannot tell a difference from chance.");
    } else if (!metric->more_seeds) {
        buffer_printf(text, "Some runs failed or left it without a value, which more seeds would not mend.");
    } else {
        buffer_printf(text, "These runs show neither a difference nor agreement within %s. ",
                      readable_tolerance(metric).text);
        if (test->seeds + metric->more_seeds >= MOST_SEEDS)
            buffer_printf(text, "More seeds are unlikely to settle it unless the strategies do differ; try a "
                                "wider --tolerance.");
        else
            buffer_printf(text,
                          "As a rough guess from %s, it may take %s in all, or far fewer if the strategies "
                          "differ widely.",
                          readable_count(test->seeds, "seed").text,
                          readable((double)(test->seeds + metric->more_seeds)).text);
    }
}

static void tell_verdict(const comparison *test, const finding *metric, const char *name, buffer *page,
                         buffer *text) {
    static const tone tones[] = {
        [VERDICT_INCONCLUSIVE] = TONE_UNSURE, [VERDICT_DIFFERS] = TONE_ALERT, [VERDICT_AGREES] = TONE_GOOD};
    buffer words = {0};
    buffer_printf(&words, "%s %s%s. ", name, metric->verdict == VERDICT_INCONCLUSIVE ? "is " : "",
                  verdict_name(metric->verdict));
    size_t opening = words.size;
    if (metric->verdict == VERDICT_DIFFERS)
        describe_difference(test, metric, &words);
    else if (metric->verdict == VERDICT_AGREES)
        describe_agreement(test, metric, &words);
    else
        describe_doubt(test, metric, &words);
    page->failed |= words.failed;
    if (!words.failed) {
        page_verdict(page, tones[metric->verdict], verdict_name(metric->verdict), name, words.data + opening);
        output_paragraph(text, words.data);
    }
    buffer_free(&words);
}

/* A guess far beyond the seeds that it rests on is worth improving before it is paid for. */
static void tell_next_command(const comparison *test, const finding *findings, buffer *text) {
    int64_t wanted = 0, most = MOST_GROWTH * test->seeds;
    for (const finding *metric = findings; metric < findings + test->trial.shown_count; metric++) {
        int64_t seeds = test->seeds == 1 ? most : test->seeds + metric->more_seeds;
        if (seeds > test->seeds && seeds > wanted && seeds < MOST_SEEDS)
            wanted = seeds;
    }
    if (!wanted)
        return;
    buffer_printf(text, "\n%s%s:\n  ",
                  wanted > most ? "For a better guess, try more seeds" : "To try more seeds",
                  test->folder_named ? " in place of these results" : "");
    experiment_spell_command(&test->trial, " seeds force ", text);
    buffer_printf(text, " --seeds %lld%s\n", (long long)(wanted > most ? most : wanted),
                  test->folder_named ? " --force" : "");
}

static text_table table_of_means(const comparison *test, const finding *findings) {
    text_table table = {0};
    int metrics = test->trial.shown_count;
    table_cell(&table, "strategy");
    for (int i = 0; i < metrics; i++)
        table_cell(&table, "%s", experiment_metric(&test->trial, i)->name);
    table_headings(&table, (const char *[]){"time", "updates/s", test->failed ? "failed" : NULL, NULL});
    for (int which = 0; which < test->arm_count; which++) {
        arm_costs costs = comparison_costs(test, which);
        table_cell(&table, "%s", test->arms[which].name);
        for (const finding *metric = findings; metric < findings + metrics; metric++)
            table_cell(
                &table, "%s",
                readable_interval(moments_mean(&metric->arms[which]), moments_margin(&metric->arms[which]))
                    .text);
        table_cell(&table, "%s", readable_time(moments_mean(&costs.seconds)).text);
        table_cell(&table, "%s", readable_amount(costs.updates.mean / costs.seconds.mean).text);
        if (test->failed)
            table_cell(&table, "%lld", (long long)(test->seeds - costs.seconds.count));
    }
    for (int i = -1; metrics && i < metrics; i++)
        table_cell(&table, "%s", i < 0 ? "verdict" : verdict_name(findings[i].verdict));
    table_end_row(&table);
    return table;
}

static void show_pairs(const comparison *test, const finding *metric, const char *name, buffer *page) {
    text_table table = {.words = 1 << 1 | 1 << 6};
    table_headings(&table, (const char *[]){"from", "to", "difference", "g", "corrected p", "p of agreement",
                                            "verdict", NULL});
    for (const contrast *pair = metric->pairs; pair < metric->pairs + metric->pair_count; pair++) {
        table_cell(&table, "%s", test->arms[pair->first].name);
        table_cell(&table, "%s", test->arms[pair->second].name);
        table_cell(
            &table, "%s",
            readable_interval(moments_mean(&pair->difference), moments_margin(&pair->difference)).text);
        table_cell(&table, "%s", readable(round(pair->effect * 100) / 100).text);
        table_cell(&table, "%s", readable_p(pair->adjusted_p).text);
        table_cell(&table, "%s", readable_p(pair->equivalence_p).text);
        table_cell(&table, "%s", verdict_name(pair->verdict));
    }
    page_markup(page, "<details><summary>Every pair on ");
    page_text(page, name);
    buffer_printf(page, ", with a tolerance of %s</summary>", readable_tolerance(metric).text);
    table_write_html(&table, page);
    page_markup(page, "</details>\n");
    table_free(&table);
}

static void tell_heading(const comparison *test, buffer *page, buffer *text) {
    double fewest = INFINITY, most = 0;
    for (const replicate *run = test->runs; run < test->runs + test->arm_count * test->seeds; run++) {
        fewest = run->reason ? fewest : fmin(fewest, (double)run->steps);
        most = fmax(most, (double)run->steps);
    }
    char title[200], counts[400];
    snprintf(title, sizeof title, "Does %.100s depend on the update strategy?", test->trial.model->name);
    snprintf(counts, sizeof counts, "%d strategies, %s each, %s%s%s", test->arm_count,
             readable_count(test->seeds, "seed").text, fewest < most ? readable(fewest).text : "",
             fewest < most ? " to " : "", readable_count((int64_t)most, "step").text);
    page_begin(page, title, counts);
    buffer_printf(text, "%s\n%s. Means with 95%% intervals:\n\n", title, counts);
}

void strategies_tell(const comparison *test, const finding *findings, buffer *page, buffer *text) {
    const experiment *trial = &test->trial;
    text_table means = table_of_means(test, findings);
    tell_heading(test, page, text);
    table_write_text(&means, output_width(), text);
    buffer_printf(text, "\n%s", trial->shown_count ? "" : "The model declares no metric to judge.\n");
    for (int i = 0; i < trial->shown_count; i++)
        tell_verdict(test, &findings[i], experiment_metric(trial, i)->name, page, text);
    tell_next_command(test, findings, text);
    if (test->failed)
        page_verdict(page, TONE_ALERT, "failed", readable_count(test->failed, "run").text,
                     "Failed runs are left out of the means and the tests. results.csv has the reasons.");
    strategies_show_pictures(test, findings, page);
    strategies_show_charts(test, findings, page);
    page_element(page, "h2", "Means with 95% intervals");
    table_write_html(&means, page);
    for (int i = 0; i < trial->shown_count; i++)
        show_pairs(test, &findings[i], experiment_metric(trial, i)->name, page);
    page_element(page, "h2", "How the verdicts are reached");
    page_note(page, method);
    table_free(&means);
}

static json_t *estimate_json(const moments *sample) {
    double mean = moments_mean(sample), margin = moments_margin(sample);
    return json_pack("{sI so so so so}", "n", (json_int_t)sample->count, "mean", json_measure(mean), "sd",
                     json_measure(moments_deviation(sample)), "low", json_measure(mean - margin), "high",
                     json_measure(mean + margin));
}

static json_t *finding_json(const comparison *test, const finding *metric) {
    json_t *means = json_object(), *pairs = json_array();
    for (int which = 0; which < test->arm_count; which++)
        json_object_set_new(means, test->arms[which].name, estimate_json(&metric->arms[which]));
    for (const contrast *pair = metric->pairs; pair < metric->pairs + metric->pair_count; pair++)
        json_array_append_new(
            pairs, json_pack("{ss ss so so so so so ss}", "from", test->arms[pair->first].name, "to",
                             test->arms[pair->second].name, "difference", estimate_json(&pair->difference),
                             "g", json_measure(pair->effect), "p", json_measure(pair->p), "p_corrected",
                             json_measure(pair->adjusted_p), "p_agreement", json_measure(pair->equivalence_p),
                             "verdict", verdict_name(pair->verdict)));
    return json_pack("{ss so so so so}", "verdict", verdict_name(metric->verdict), "tolerance",
                     json_measure(metric->margin), "more_seeds",
                     metric->more_seeds ? json_integer(metric->more_seeds) : json_null(), "strategies", means,
                     "pairs", pairs);
}

json_t *strategies_json(const comparison *test, const finding *findings) {
    json_t *verdicts = json_object(), *arms = json_array(), *metrics = json_object();
    for (int which = 0; which < test->arm_count; which++)
        json_array_append_new(arms, comparison_arm_json(test, which));
    for (int i = 0; i < test->trial.shown_count; i++) {
        const char *name = experiment_metric(&test->trial, i)->name;
        json_object_set_new(verdicts, name, json_string(verdict_name(findings[i].verdict)));
        json_object_set_new(metrics, name, finding_json(test, &findings[i]));
    }
    return json_pack("{so so so}", "verdicts", verdicts, "strategies", arms, "metrics", metrics);
}
