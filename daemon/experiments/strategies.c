/* hyla compare, for strategies: which to run, and what difference matters. */
#include "daemon/experiments/strategies.h"

#include "daemon/commands/terminal.h"
#include "daemon/input/number.h"
#include "daemon/input/spelling.h"
#include "daemon/input/text.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

enum { USUAL_SEEDS = 10 };

static const char usual_strategies[] =
    "sequential:fixed,sequential:shuffled,sequential:random,parallel,concurrent,actor";

/* On the same seeds a repeat would be the same runs. On fresh ones it is a control. */
static void mark_repeat(const comparison *test, arm *way) {
    int earlier = 0;
    for (int i = 0; i < test->arm_count; i++)
        earlier += strcmp(test->arms[i].strategy, way->strategy) == 0;
    way->seed_offset = (uint64_t)(earlier * test->seeds);
    size_t length = strlen(way->name);
    if (earlier)
        snprintf(way->name + length, sizeof way->name - length, "#%d", earlier + 1);
}

/* Of the usual strategies, those that a scenario cannot take are left out, so long as two remain. */
static bool add_arms(comparison *test, char *list, bool usual, fault *error) {
    fault first = {0};
    buffer left_out = {0};
    for (char *item; !error->kind && (item = strsep(&list, ","));) {
        arm way = {0};
        fault refusal = {0};
        if (!strategy_name_spell(item, way.strategy, error))
            break;
        snprintf(way.name, sizeof way.name, "%s", way.strategy);
        mark_repeat(test, &way);
        if (comparison_add(test, &way, usual ? &refusal : error) || !usual)
            continue;
        fault_set(&first, refusal.kind, "%s", refusal.text);
        buffer_printf(&left_out, "%s%s is left out: %s", left_out.size ? "\n" : "", way.name, refusal.text);
    }
    if (test->arm_count < 2 && first.kind)
        fault_set(error, first.kind, "%s", first.text);
    else if (test->arm_count < 2)
        fault_set(error, FAULT_INPUT, "--strategies needs two or more, as in parallel,sequential:shuffled");
    else if (left_out.size)
        notice(terminal_notices(), "%s", left_out.data);
    buffer_free(&left_out);
    return !error->kind;
}

static bool choose_arms(comparison *test, const arguments *given, fault *error) {
    if (test->trial.model->events)
        return fault_set(error, FAULT_INPUT,
                         "%s runs under the event strategy alone; --plans compares its plans",
                         test->trial.model->name);
    if (flag_value(given, "strategy"))
        return fault_set(error, FAULT_INPUT,
                         "name what to compare with --strategies A,B; --strategy is for --plans");
    const char *asked = flag_value(given, "strategies");
    char *list = strdup(asked ? asked : usual_strategies);
    bool chosen = list ? add_arms(test, list, !asked, error) : fault_out_of_memory(error);
    free(list);
    return chosen;
}

static bool read_amount(const char *typed, tolerance *allowed, fault *error) {
    char text[64];
    size_t length = strlen(typed);
    allowed->relative = length && typed[length - 1] == '%';
    snprintf(text, sizeof text, "%.*s", (int)(length - allowed->relative), typed);
    if (!number_read_real(text_trim(text), &allowed->amount) || !isfinite(allowed->amount) ||
        allowed->amount < 0)
        return fault_set(error, FAULT_INPUT,
                         "--tolerance takes a share such as 2%% or an amount such as 0.5, not \"%.100s\"",
                         typed);
    allowed->amount /= allowed->relative ? 100 : 1;
    return true;
}

static bool read_tolerance(const experiment *trial, const char *text, finding *findings, fault *error) {
    const char *equals = strrchr(text, '=');
    char name[128];
    snprintf(name, sizeof name, "%.*s", equals ? (int)(equals - text) : 0, text);
    tolerance allowed;
    if (!read_amount(equals ? equals + 1 : text, &allowed, error))
        return false;
    guess nearest = {.typed = text_trim(name)};
    bool found = !equals;
    for (int i = 0; i < trial->shown_count; i++) {
        guess_consider(&nearest, experiment_metric(trial, i)->name);
        if (!equals || strcasecmp(nearest.typed, experiment_metric(trial, i)->name) == 0) {
            findings[i].allowed = allowed;
            found = true;
        }
    }
    return found || fault_set(error, FAULT_INPUT, "%s has no metric \"%s\"%s", trial->model->name,
                              nearest.typed, guess_phrase(&nearest, "; hyla models lists its metrics"));
}

/* A metric's own tolerance beats the general one, whichever comes first. */
static bool read_tolerances(const experiment *trial, finding *findings, fault *error) {
    const arguments *given = trial->given;
    for (int i = 0; i < trial->shown_count; i++)
        findings[i].allowed = (tolerance){0.05, true};
    for (int own = 0; own < 2; own++)
        for (const given_flag *one = given->flags; one < given->flags + given->flag_count; one++)
            if (strcmp(one->which->name, "tolerance") == 0 && (strchr(one->value, '=') != NULL) == own &&
                !read_tolerance(trial, one->value, findings, error))
                return false;
    return true;
}

static bool is_seedless(const comparison *test, int which) {
    for (int64_t seed = 0; seed < test->seeds; seed++) {
        const replicate *run = comparison_at(test, which, seed);
        if (run->reason || run->history != comparison_at(test, which, 0)->history)
            return false;
    }
    return true;
}

static bool judge_and_tell(comparison *test, finding *findings, fault *error) {
    trial_layout layout = {.arms = test->arm_count, .seeds = test->seeds};
    for (int which = 0; which < test->arm_count; which++)
        layout.seedless[which] = is_seedless(test, which);
    for (int i = 0; i < test->trial.shown_count; i++)
        findings[i].values = test->values + test->trial.shown[i] * test->arm_count * test->seeds;
    if (!findings_judge(findings, test->trial.shown_count, &layout))
        return fault_out_of_memory(error);
    buffer page = {0}, text = {0};
    strategies_tell(test, findings, &page, &text);
    return comparison_publish(test, strategies_json(test, findings), &page, &text, error);
}

bool compare_strategies(comparison *test, const arguments *given, fault *error) {
    *test = (comparison){.heading = "strategy", .observed = true};
    if (!comparison_open(test, given, USUAL_SEEDS, error))
        return false;
    finding *findings = calloc((size_t)test->trial.shown_count + 1, sizeof *findings);
    bool done = (findings || fault_out_of_memory(error)) && read_tolerances(&test->trial, findings, error) &&
                choose_arms(test, given, error) && comparison_run(test, error) &&
                judge_and_tell(test, findings, error);
    free(findings);
    return done;
}
