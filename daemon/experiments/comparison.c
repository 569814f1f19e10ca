#include "daemon/experiments/comparison.h"

#include "daemon/commands/terminal.h"
#include "daemon/experiments/comparison_folder.h"
#include "daemon/experiments/output.h"
#include "daemon/experiments/results_csv.h"
#include "daemon/run/folder.h"
#include "observer/report/table.h"
#include "runtime/clock.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { FAILURES_TOLD = 5 };

static uint64_t seed_of(const comparison *test, int which, int64_t seed) {
    return test->trial.base->values.seed + test->arms[which].seed_offset + (uint64_t)seed;
}

static bool apply_arm(const comparison *test, const arm *way, scenario *chosen, fault *error) {
    if (*way->strategy && !scenario_switch_strategy(chosen, way->strategy, error))
        return false;
    char settings[sizeof way->settings];
    memcpy(settings, way->settings, sizeof settings);
    for (char *rest = settings, *one; (one = strsep(&rest, " "));)
        if (*one && !scenario_assign(chosen, one, error))
            return false;
    return !way->on_all_nodes || scenario_set(chosen, "plan.nodes", test->trial.nodes, error);
}

/* Job numbers go seed by seed, so that every arm meets the same changes in the machine's load. */
static scenario *make_run(void *context, int64_t index, fault *error) {
    const comparison *test = context;
    int which = (int)(index % MAX_ARMS);
    char seed[24];
    snprintf(seed, sizeof seed, "%" PRIu64, seed_of(test, which, index / MAX_ARMS));
    scenario *chosen = scenario_copy(test->trial.base);
    if ((chosen || fault_out_of_memory(error)) && scenario_set(chosen, "seed", seed, error) &&
        apply_arm(test, &test->arms[which], chosen, error))
        return test->trial.work.in_turn ? chosen : experiment_place(&test->trial, chosen, error);
    scenario_free(chosen);
    return NULL;
}

static bool next_run(void *context, job *task) {
    comparison *test = context;
    int64_t seed;
    int which;
    do {
        if ((seed = test->next_job / test->arm_count) == test->seeds)
            return false;
        which = (int)(test->next_job++ % test->arm_count);
    } while (comparison_at(test, which, seed)->succeeded);
    task->index = seed * MAX_ARMS + which;
    task->curve = test->observed;
    task->picture = test->observed && !seed && test->trial.base->values.output.picture;
    return true;
}

static double *value_at(const comparison *test, int metric, int which, int64_t seed) {
    return &test->values[(metric * test->arm_count + which) * test->seeds + seed];
}

static buffer take_buffer(buffer *bytes) {
    buffer taken = *bytes;
    *bytes = (buffer){0};
    return taken;
}

static bool keeps_curve(int64_t index) { return index / MAX_ARMS < CURVE_SEEDS; }

static bool note_run(comparison *test, job_result *result, fault *error) {
    int which = (int)(result->index % MAX_ARMS);
    int64_t seed = result->index / MAX_ARMS;
    replicate *run = &test->runs[which * test->seeds + seed];
    for (int metric = 0; metric < test->trial.metric_count; metric++)
        *value_at(test, metric, which, seed) = result->error.kind ? NAN : result->metrics[metric];
    if (result->error.kind) {
        if (++test->failed <= FAILURES_TOLD)
            notice(terminal_notices(), "%s, seed %" PRIu64 " failed: %s", test->arms[which].name,
                   seed_of(test, which, seed), result->error.text);
        return (run->reason = strdup(result->error.text)) || fault_out_of_memory(error);
    }
    test->succeeded++;
    *run = (replicate){.succeeded = true,
                       .partial = result->partial,
                       .steps = result->steps,
                       .updates = result->updates,
                       .messages = result->messages,
                       .bytes = result->bytes,
                       .digest = result->digest,
                       .history = result->history,
                       .seconds = result->seconds};
    if (keeps_curve(result->index))
        run->curve = take_buffer(&result->curve);
    if (!seed)
        test->arms[which].picture = take_buffer(&result->picture);
    return true;
}

static bool take_run(void *context, job_result *result, fault *error) {
    comparison *test = context;
    return (result->error.kind || comparison_folder_keep(test, result, keeps_curve(result->index), error)) &&
           note_run(test, result, error);
}

bool comparison_open(comparison *test, const arguments *given, int64_t usual_seeds, fault *error) {
    test->seeds = usual_seeds;
    if (!experiment_open(&test->trial, given, "compare", error) ||
        !flag_integer(given, "seeds", 1, MOST_SEEDS, &test->seeds, error))
        return false;
    test->folder_named = test->trial.folder != NULL;
    scenario_clear(test->trial.base, "sweep.");
    test->trial.work.setting.make = make_run;
    test->trial.work.setting.context = test;
    test->trial.work.next = next_run;
    test->trial.work.take = take_run;
    return true;
}

void comparison_close(comparison *test) {
    for (int64_t i = 0; test->runs && i < test->arm_count * test->seeds; i++) {
        free(test->runs[i].reason);
        buffer_free(&test->runs[i].curve);
    }
    for (int i = 0; i < test->arm_count; i++)
        buffer_free(&test->arms[i].picture);
    free(test->runs);
    free(test->values);
    journal_close(test->log);
    experiment_close(&test->trial);
}

bool comparison_add(comparison *test, const arm *way, fault *error) {
    if (test->arm_count == MAX_ARMS)
        return fault_set(error, FAULT_INPUT, "at most %d can be compared at once", MAX_ARMS);
    test->arms[test->arm_count] = *way;
    if (!batch_rehearse(&test->trial.work, (job){.index = test->arm_count, .on_nodes = way->on_all_nodes},
                        error))
        return false;
    test->arm_count++;
    return true;
}

static void add_row(const comparison *test, int which, int64_t seed, buffer *lines) {
    const replicate *run = comparison_at(test, which, seed);
    job_result result = {.steps = run->steps, .digest = run->digest, .seconds = run->seconds};
    if (run->reason)
        fault_set(&result.error, FAULT_RUN, "%s", run->reason);
    for (int metric = 0; metric < test->trial.metric_count; metric++)
        result.metrics[metric] = *value_at(test, metric, which, seed);
    csv_cell(lines, test->arms[which].name);
    csv_end_row(lines, &test->trial, seed_of(test, which, seed), &result);
}

static bool write_results(const comparison *test, fault *error) {
    buffer lines = {0};
    csv_cell(&lines, test->heading);
    csv_end_heading(&lines, &test->trial);
    for (int which = 0; which < test->arm_count; which++)
        for (int64_t seed = 0; seed < test->seeds; seed++)
            add_row(test, which, seed, &lines);
    bool written = experiment_write(&test->trial, "results.csv", &lines, true, error);
    buffer_free(&lines);
    return written;
}

static bool write_picture(const comparison *test, const arm *way, fault *error) {
    char folder[PATH_MAX], name[ARM_NAME_SIZE + 16];
    experiment_path(&test->trial, "pictures", folder);
    snprintf(name, sizeof name, "pictures/%s.png", way->name);
    for (char *odd; (odd = strpbrk(name, ":#"));)
        *odd = '-';
    return folder_make(folder, 0777, error) &&
           experiment_write(&test->trial, name, &way->picture, true, error);
}

static bool make_missing_runs(comparison *test, fault *error) {
    batch *work = &test->trial.work;
    for (int64_t index = 0; index < test->seeds * MAX_ARMS; index++) {
        job_result result;
        if (index % MAX_ARMS < test->arm_count &&
            comparison_folder_recall(test, index, keeps_curve(index), &result)) {
            note_run(test, &result, error);
            job_result_free(&result);
        }
    }
    work->done = test->succeeded;
    experiment_tell_resumed(&test->trial);
    fault cause = {0};
    return batch_run(work, &cause) || experiment_cut_short(&test->trial, &cause, test->succeeded, error);
}

bool comparison_run(comparison *test, fault *error) {
    int64_t total = test->trial.work.total = test->arm_count * test->seeds;
    test->runs = calloc((size_t)total, sizeof *test->runs);
    test->values = calloc((size_t)(total * test->trial.metric_count + 1), sizeof *test->values);
    if (!test->runs || !test->values)
        return fault_out_of_memory(error);
    if (!experiment_find_nodes(&test->trial, error) || !comparison_folder_claim(test, error) ||
        !make_missing_runs(test, error) || !write_results(test, error))
        return false;
    for (const arm *way = test->arms; way < test->arms + test->arm_count; way++)
        if (way->picture.size && !write_picture(test, way, error))
            return false;
    if (test->succeeded)
        return true;
    comparison_folder_finish(test);
    return fault_set(error, FAULT_RUN, "every run failed: %s", test->runs[0].reason);
}

arm_costs comparison_costs(const comparison *test, int which) {
    arm_costs costs = {0};
    for (int64_t seed = 0; seed < test->seeds; seed++) {
        const replicate *run = comparison_at(test, which, seed);
        if (run->reason)
            continue;
        moments_add(&costs.seconds, run->seconds);
        moments_add(&costs.steps, (double)run->steps);
        moments_add(&costs.updates, (double)run->updates);
        moments_add(&costs.messages, (double)run->messages);
        moments_add(&costs.bytes, (double)run->bytes);
    }
    return costs;
}

json_t *comparison_arm_json(const comparison *test, int which) {
    arm_costs costs = comparison_costs(test, which);
    return json_pack(
        "{ss sI sI so so so s{so so}}", "name", test->arms[which].name, "runs",
        (json_int_t)costs.seconds.count, "failed", (json_int_t)(test->seeds - costs.seconds.count), "seconds",
        json_measure(moments_mean(&costs.seconds)), "steps", json_measure(moments_mean(&costs.steps)),
        "updates", json_measure(moments_mean(&costs.updates)), "traffic", "messages",
        json_measure(moments_mean(&costs.messages)), "bytes", json_measure(moments_mean(&costs.bytes)));
}

bool comparison_publish(comparison *test, json_t *figures, buffer *page, buffer *text, fault *error) {
    const experiment *trial = &test->trial;
    buffer json = {0};
    json_t *all = json_pack("{si so sI so}", "format", 1, "model", json_words(trial->model->name), "seeds",
                            (json_int_t)test->seeds, "folder", json_words(trial->folder));
    json.failed = json_object_update_new(all, figures) != 0;
    json_add_text(&json, all);
    buffer_printf(text, "\n%s in %s\nReport: %s/report.html\n",
                  readable_count(trial->work.total - trial->work.done, "run").text,
                  readable_time((double)(clock_now() - trial->started) / SECOND).text, trial->folder);
    bool published = experiment_write_report(trial, page, error) &&
                     experiment_write(trial, "compare.json", &json, true, error);
    if (published)
        comparison_folder_finish(test);
    published = published && output_print(flag_value(trial->given, "json") ? &json : text, error);
    buffer_free(&json);
    buffer_free(text);
    return published &&
           (!test->failed || fault_set(error, FAULT_RUN, "%s failed; results.csv gives the reasons",
                                       readable_count(test->failed, "run").text));
}
