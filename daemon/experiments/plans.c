/* hyla compare --plans: how fast each plan is, and a check that none changes the result. */
#include "daemon/experiments/comparison.h"
#include "daemon/experiments/output.h"
#include "observer/report/chart.h"
#include "observer/report/page.h"
#include "observer/report/table.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define HORIZON "plan.schedule=horizon "
#define NO_LEAD " plan.max_lead="

typedef struct {
    const char *name, *settings;
    bool on_nodes;
} candidate;

/* The first is the one that the others are checked against. */
static const candidate stepped_plans[] = {
    {"one thread", "plan.threads=1" NO_LEAD, false},
    {"all threads", NO_LEAD, false},
    {"sync=watches", NO_LEAD, true},
    {"sync=requests", "plan.sync=requests" NO_LEAD, true},
    {"split=random", "plan.split=random" NO_LEAD, true},
    {"schedule=resplit", "plan.schedule=resplit", true},
    {"schedule=horizon", HORIZON, true},
    {"horizon policy=cycle", HORIZON "plan.policy=cycle", true},
    {"horizon policy=youngest", HORIZON "plan.policy=youngest", true},
    {"horizon policy=remote_event", HORIZON "plan.policy=remote_event", true},
    {"horizon policy=blocks_youngest", HORIZON "plan.policy=blocks_youngest", true},
    {"horizon policy=blocks_remote_event", HORIZON "plan.policy=blocks_remote_event", true},
    {"horizon policy=goal", HORIZON "plan.policy=goal", true},
    {"horizon resolve=incremental", HORIZON "plan.resolve=incremental", true},
    {"horizon resolve=closure", HORIZON "plan.resolve=closure", true},
    {0},
};

static const candidate event_plans[] = {
    {"schedule=serial", "plan.schedule=serial plan.threads=1", false},
    {"balance=auto", "", false},
    {"balance=round_robin", "plan.balance=round_robin", false},
    {"balance=workload", "plan.balance=workload", false},
    {"balance=groups", "plan.balance=groups", false},
    {"balance=medoids", "plan.balance=medoids", false},
    {"across nodes", "", true},
    {0},
};

typedef enum { SAME, SAME_GOAL, UNCHECKED, FAILED, DIFFERENT } agreement;

static const char *const agreement_names[] = {"same", "same goal", "unchecked", "failed", "DIFFERENT"};

static bool clear_plan(scenario *base, fault *error) {
    static const char *const paths[] = {"plan.sync",   "plan.split",   "plan.schedule",
                                        "plan.policy", "plan.resolve", "plan.balance"};
    for (size_t i = 0; i < sizeof paths / sizeof *paths; i++)
        if (!scenario_set(base, paths[i], "", error))
            return false;
    return true;
}

/* `left_out` gets a line for each series of plans that are refused for one reason. */
static void end_series(buffer *left_out, const fault *reason) {
    if (reason->kind)
        buffer_printf(left_out, ": %s\n", reason->text);
}

static void leave_out(buffer *left_out, const char *name, const fault *reason, fault *last) {
    bool same = strcmp(reason->text, last->text) == 0;
    if (!same)
        end_series(left_out, last);
    buffer_printf(left_out, "%s%s", same ? "; " : "Left out ", name);
    *last = *reason;
}

static bool choose_plans(comparison *test, buffer *left_out, fault *error) {
    experiment *trial = &test->trial;
    if (!trial->nodes && !(trial->nodes = strdup("2")))
        return fault_out_of_memory(error);
    bool needs_nodes = false;
    fault last = {0};
    for (const candidate *one = trial->model->events ? event_plans : stepped_plans; one->name; one++) {
        arm way = {.on_all_nodes = one->on_nodes};
        fault refusal = {0};
        snprintf(way.name, sizeof way.name, "%s", one->name);
        snprintf(way.settings, sizeof way.settings, "%s", one->settings);
        if (comparison_add(test, &way, test->arm_count ? &refusal : error))
            needs_nodes |= one->on_nodes;
        else if (!test->arm_count)
            return false;
        else
            leave_out(left_out, one->name, &refusal, &last);
    }
    end_series(left_out, &last);
    if (!needs_nodes) {
        free(trial->nodes);
        trial->nodes = NULL;
    }
    return true;
}

/* A run to a goal leaves the other agents at different steps, so only the step of the goal can be checked. */
static agreement run_agreement(const replicate *run, const replicate *reference, bool repeatable) {
    if (run->reason)
        return FAILED;
    if (reference->reason || !repeatable)
        return UNCHECKED;
    if (run->steps != reference->steps)
        return DIFFERENT;
    return run->partial ? SAME_GOAL : run->digest == reference->digest ? SAME : DIFFERENT;
}

static agreement plan_agreement(const comparison *test, int which) {
    bool repeatable = !strategy_races(test->trial.base->values.run.strategy);
    agreement worst = SAME;
    for (int64_t seed = 0; seed < test->seeds; seed++) {
        agreement now =
            run_agreement(comparison_at(test, which, seed), comparison_at(test, 0, seed), repeatable);
        worst = now > worst ? now : worst;
    }
    return worst;
}

static agreement overall_agreement(const comparison *test) {
    agreement worst = SAME;
    for (int which = 0; which < test->arm_count; which++)
        worst = plan_agreement(test, which) > worst ? plan_agreement(test, which) : worst;
    return worst;
}

static double seconds_of(const comparison *test, int which) {
    arm_costs costs = comparison_costs(test, which);
    return moments_mean(&costs.seconds);
}

static text_table table_of_plans(const comparison *test) {
    text_table table = {.words = 1 << 7};
    table_headings(&table, (const char *[]){"plan", "nodes", "time", "speed", "updates", "messages", "bytes",
                                            "result", NULL});
    for (int which = 0; which < test->arm_count; which++) {
        arm_costs costs = comparison_costs(test, which);
        double speed = seconds_of(test, 0) / seconds_of(test, which);
        table_cell(&table, "%s", test->arms[which].name);
        table_cell(&table, "%d", test->arms[which].on_all_nodes ? test->trial.work.setting.node_count : 1);
        table_cell(&table, "%s", readable_time(moments_mean(&costs.seconds)).text);
        if (isfinite(speed))
            table_cell(&table, speed < 0.1 ? "%.2g×" : "%.2f×", speed);
        else
            table_cell(&table, "%s", readable(NAN).text);
        table_cell(&table, "%s", readable_amount(moments_mean(&costs.updates)).text);
        table_cell(&table, "%s", readable_amount(moments_mean(&costs.messages)).text);
        table_cell(&table, "%s", readable_amount(moments_mean(&costs.bytes)).text);
        table_cell(&table, "%s", agreement_names[plan_agreement(test, which)]);
    }
    return table;
}

static void show_charts(const comparison *test, buffer *page) {
    static const chart_labels labels[] = {{"Time", "Stepping alone, without set-up", "milliseconds"},
                                          {"Traffic", "Sent between nodes", "kilobytes"},
                                          {"Messages", "Sent between nodes", "messages"},
                                          {"Updates", "Calls of the model's update functions", "thousands"}};
    page_charts_begin(page);
    for (int chart = 0; chart < 4; chart++) {
        chart_row rows[MAX_ARMS];
        bool any = false;
        for (int which = 0; which < test->arm_count; which++) {
            arm_costs costs = comparison_costs(test, which);
            const moments *sample =
                (const moments *[]){&costs.seconds, &costs.bytes, &costs.messages, &costs.updates}[chart];
            double unit = (const double[]){1000, 0.001, 1, 0.001}[chart];
            rows[which] = (chart_row){test->arms[which].name, moments_mean(sample) * unit,
                                      moments_margin(sample) * unit, test->arms[which].on_all_nodes};
            any |= sample->mean > 0;
        }
        if (any)
            chart_rows(page, labels[chart], rows, (size_t)test->arm_count, true);
    }
    page_gallery_end(page);
}

static int fastest_plan(const comparison *test, bool on_nodes) {
    int fastest = -1;
    for (int which = 0; which < test->arm_count; which++)
        if (test->arms[which].on_all_nodes == on_nodes && plan_agreement(test, which) < FAILED &&
            (fastest < 0 || seconds_of(test, which) < seconds_of(test, fastest)))
            fastest = which;
    return fastest;
}

static void tell_verdicts(const comparison *test, buffer *page, buffer *text) {
    static const struct {
        tone colour;
        const char *badge, *words;
    } findings[] = {
        [SAME] = {TONE_GOOD, "agree", "Every plan gave the same result, bit for bit."},
        [SAME_GOAL] =
            {TONE_GOOD, "agree",
             "Every plan reached the goal at the same step, and those that brought all agents there "
             "gave the same result, bit for bit."},
        [UNCHECKED] = {TONE_UNSURE, "unchecked",
                       "This strategy is not repeatable, so results cannot be checked."},
        [FAILED] = {TONE_ALERT, "failed", "Some runs failed. results.csv gives the reasons."},
        [DIFFERENT] = {TONE_ALERT, "differ",
                       "The plans gave different results. The model may keep state outside its agents; "
                       "hyla verify can tell more."},
    };
    agreement found = overall_agreement(test);
    page_verdict(page, findings[found].colour, findings[found].badge, "Results", findings[found].words);
    output_paragraph(text, findings[found].words);
    for (int on_nodes = 0; on_nodes < 2; on_nodes++) {
        int best = fastest_plan(test, on_nodes);
        if (best < 0)
            continue;
        const char *where = on_nodes ? "Fastest across nodes" : "Fastest in one process";
        char words[300];
        snprintf(words, sizeof words, "%s, in %s.", test->arms[best].name,
                 readable_time(seconds_of(test, best)).text);
        page_verdict(page, TONE_PLAIN, NULL, where, words);
        buffer_printf(text, "%s: %s\n", where, words);
    }
}

static void tell(const comparison *test, buffer *left_out, buffer *page, buffer *text) {
    char title[200], counts[400];
    snprintf(title, sizeof title, "Which plan runs %.100s fastest?", test->trial.model->name);
    snprintf(counts, sizeof counts, "%s, one at a time, with %s each and up to %s a node",
             readable_count(test->arm_count, "plan").text, readable_count(test->seeds, "seed").text,
             readable_count(test->trial.work.cores, "thread").text);
    page_begin(page, title, counts);
    buffer_printf(text, "%s\n%s:\n\n", title, counts);
    text_table table = table_of_plans(test);
    table_write_text(&table, SIZE_MAX, text);
    buffer_printf(text, "\n");
    tell_verdicts(test, page, text);
    page_element(page, "h2", "Plans");
    table_write_html(&table, page);
    for (char *rest = left_out->data, *line; (line = strsep(&rest, "\n")) && *line;) {
        page_note(page, line);
        output_paragraph(text, line);
    }
    page_element(page, "h2", "Costs");
    show_charts(test, page);
    table_free(&table);
}

static json_t *plans_json(const comparison *test) {
    json_t *plans = json_array();
    for (int which = 0; which < test->arm_count; which++) {
        static const char *const names[] = {"same", "same_goal", "unchecked", "failed", "different"};
        json_t *plan = comparison_arm_json(test, which);
        int nodes = test->arms[which].on_all_nodes ? test->trial.work.setting.node_count : 1;
        json_object_set_new(plan, "nodes", json_integer(nodes));
        json_object_set_new(plan, "result", json_string(names[plan_agreement(test, which)]));
        json_array_append_new(plans, plan);
    }
    agreement found = overall_agreement(test);
    return json_pack("{so so}", "agree", found == UNCHECKED ? json_null() : json_boolean(found < UNCHECKED),
                     "plans", plans);
}

bool compare_plans(comparison *test, const arguments *given, fault *error) {
    *test = (comparison){.heading = "plan"};
    if (!comparison_open(test, given, 1, error) || !clear_plan(test->trial.base, error))
        return false;
    test->trial.work.in_turn = true;
    buffer left_out = {0}, page = {0}, text = {0};
    bool done = choose_plans(test, &left_out, error) && comparison_run(test, error);
    if (done) {
        tell(test, &left_out, &page, &text);
        done = comparison_publish(test, plans_json(test), &page, &text, error);
    }
    buffer_free(&left_out);
    return done &&
           (overall_agreement(test) != DIFFERENT || fault_set(error, FAULT_RUN, "the plans disagree"));
}
