/* hyla sweep. */
#include "daemon/experiments/sweep.h"

#include "daemon/commands/terminal.h"
#include "daemon/experiments/manifest.h"
#include "daemon/experiments/output.h"
#include "daemon/experiments/slurm.h"
#include "daemon/input/number.h"
#include "daemon/run/folder.h"
#include "observer/report/table.h"
#include "runtime/clock.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

enum { REHEARSALS = 64, FAILURES_TOLD = 5 };

static bool apply_vary(scenario *base, const char *assignment, fault *error) {
    if (!strchr(assignment, '=') || !strchr(assignment, '=')[1])
        return fault_set(error, FAULT_INPUT,
                         "--vary %.200s has no values; write PATH=A,B,C or PATH=FROM:TO:STEP", assignment);
    buffer text = {0};
    bool applied = buffer_printf(&text, "sweep.vary.%s", assignment + strspn(assignment, " "))
                       ? scenario_assign(base, text.data, error)
                       : fault_out_of_memory(error);
    buffer_free(&text);
    return applied;
}

static bool is_vary(const given_flag *one) { return strcmp(one->which->name, "vary") == 0; }

static bool apply_varies(const arguments *given, scenario *base, fault *error) {
    for (const given_flag *one = given->flags; one < given->flags + given->flag_count; one++) {
        int length = (int)strcspn(one->value, "=");
        for (const given_flag *earlier = given->flags; is_vary(one) && earlier < one; earlier++)
            if (is_vary(earlier) && strncasecmp(earlier->value, one->value, (size_t)length + 1) == 0)
                return fault_set(error, FAULT_INPUT, "%.*s is varied twice; give all its values in one list",
                                 length, one->value);
        if (is_vary(one) && !apply_vary(base, one->value, error))
            return false;
    }
    return true;
}

static bool read_share(const arguments *given, sweep_share *share, fault *error) {
    const char *text = flag_value(given, "share");
    *share = (sweep_share){0, 1};
    if (!text)
        return slurm_array_share(share, error);
    char copy[64], *count = copy;
    snprintf(copy, sizeof copy, "%s", text);
    const char *index = strsep(&count, "/");
    if (!count || !number_read_integer(index, &share->index) || !number_read_integer(count, &share->count) ||
        share->index < 1 || share->index > share->count || share->count > MOST_RUNS)
        return fault_set(error, FAULT_INPUT, "--share takes K/N with K from 1 to N, not \"%.100s\"", text);
    share->index--;
    return true;
}

int64_t sweep_pictured_point(const design *plan, int picture) {
    if (plan->points <= SWEEP_PICTURES)
        return picture < plan->points ? picture : -1;
    return (picture * (plan->points - 1) + SWEEP_PICTURES / 2 - 1) / (SWEEP_PICTURES - 1);
}

void sweep_picture_name(int64_t point, char name[64]) {
    snprintf(name, 64, "pictures/%" PRId64 ".png", point + 1);
}

static scenario *make_run(void *context, int64_t run, fault *error) {
    const sweep *state = context;
    return experiment_place(&state->trial, design_scenario(&state->plan, run, error), error);
}

static bool next_run(void *context, job *task) {
    sweep *state = context;
    while (state->next_run < state->plan.runs && journal_has(state->log, state->next_run))
        state->next_run += state->share.count;
    if (state->next_run >= state->plan.runs)
        return false;
    task->index = state->next_run;
    state->next_run += state->share.count;
    for (int i = 0; i < SWEEP_PICTURES && state->trial.base->values.output.picture; i++)
        task->picture |= sweep_pictured_point(&state->plan, i) * state->plan.seeds == task->index;
    return true;
}

static void tell_failure(sweep *state, const job_result *result) {
    if (++state->failed > FAILURES_TOLD)
        return;
    buffer point = {0};
    design_describe(&state->plan, result->index / state->plan.seeds, &point);
    if (buffer_printf(&point, "%sseed %" PRIu64, point.size ? ", " : "",
                      design_seed(&state->plan, result->index)))
        notice(terminal_notices(), "%s failed: %s", point.data, result->error.text);
    buffer_free(&point);
}

static bool keep_picture(const sweep *state, const job_result *result, fault *error) {
    char name[64], folder[PATH_MAX];
    sweep_picture_name(result->index / state->plan.seeds, name);
    experiment_path(&state->trial, "pictures", folder);
    return folder_make(folder, 0777, error) &&
           experiment_write(&state->trial, name, &result->picture, true, error);
}

static bool take_run(void *context, job_result *result, fault *error) {
    sweep *state = context;
    state->made++;
    if (result->error.kind)
        tell_failure(state, result);
    return (!result->picture.size || keep_picture(state, result, error)) &&
           journal_add(state->log, result, error) &&
           (state->results < 0 || sweep_results_extend(state, false, error));
}

/* A mistake that would refuse every run is found before anything is written. */
static bool rehearse(sweep *state, fault *error) {
    const design *plan = &state->plan;
    fault first = {0};
    for (int64_t i = 0; i < REHEARSALS && i < plan->points; i++) {
        /* From the last point, which tends to need most memory, in strides that soon meet every value. */
        int64_t point = plan->points - 1 - i * 2147483647 % plan->points;
        fault refusal = {0};
        if (batch_rehearse(&state->trial.work, (job){.index = point * plan->seeds}, &refusal) ||
            refusal.kind != FAULT_INPUT)
            return true;
        fault_set(&first, FAULT_INPUT, "%s", refusal.text);
    }
    *error = first;
    return false;
}

static int64_t count_done(const sweep *state, sweep_share share) {
    int64_t done = 0;
    for (int64_t run = share.index; run < state->plan.runs; run += share.count)
        done += journal_has(state->log, run);
    return done;
}

static bool choose_saved_scenario(sweep *state, fault *error) {
    fault cause = {0};
    if (!(state->trial.saved = scenario_copy(state->trial.base)))
        return fault_out_of_memory(error);
    if (!design_anchor_files(&state->plan, state->trial.saved, &cause))
        notice(terminal_notices(), "warning: scenario.cfg will name varied files as they were typed: %s",
               cause.text);
    return true;
}

static bool sweep_open(sweep *state, const arguments *given, fault *error) {
    experiment *trial = &state->trial;
    if (!experiment_open(trial, given, "sweep", error) || !read_share(given, &state->share, error) ||
        !apply_varies(given, trial->base, error) ||
        !design_read(&state->plan, trial->base, trial->model, error) || !choose_saved_scenario(state, error))
        return false;
    trial->work.setting.make = make_run;
    trial->work.setting.context = state;
    trial->work.next = next_run;
    trial->work.take = take_run;
    if (!rehearse(state, error) || !experiment_find_nodes(trial, error) ||
        !manifest_claim_folder(trial, &state->plan, error))
        return false;
    state->log = journal_open(trial->folder, state->share,
                              (journal_layout){state->plan.runs, trial->metric_count, false}, error);
    if (state->log && flag_value(given, "retry"))
        journal_forget_failures(state->log);
    return state->log != NULL;
}

static bool run_share(sweep *state, fault *error) {
    batch *work = &state->trial.work;
    state->next_run = state->share.index;
    work->done = count_done(state, state->share);
    work->total = (state->plan.runs - state->share.index + state->share.count - 1) / state->share.count;
    experiment_tell_resumed(&state->trial);
    if (state->share.count == 1 && !sweep_results_begin(state, error))
        return false;
    fault cause = {0};
    if (batch_run(work, &cause))
        return journal_refresh(state->log, error);
    if (state->results >= 0)
        sweep_results_extend(state, true, &cause);
    return experiment_cut_short(&state->trial, &cause, count_done(state, state->share), error);
}

static void describe_end(const sweep *state, int64_t done, buffer *text) {
    const char *folder = state->trial.folder;
    buffer_printf(text, "%s in %s", readable_count(state->made, "run").text,
                  readable_time((double)(clock_now() - state->trial.started) / SECOND).text);
    if (done < state->plan.runs)
        buffer_printf(text,
                      ". Share %" PRId64 " of %" PRId64 " is done, and %" PRId64 " of %" PRId64
                      " runs in all.\n"
                      "The last share to end writes %s/results.csv\n",
                      state->share.index + 1, state->share.count, done, state->plan.runs, folder);
    else
        buffer_printf(text, "\nResults: %s/results.csv\nReport:  %s/report.html\n", folder, folder);
}

/* Each share puts its own lines on the disk before it looks at the others', so the last to end sees all. */
static bool conclude(sweep *state, fault *error) {
    int64_t done = count_done(state, (sweep_share){0, 1});
    buffer text = {0};
    bool sound = done < state->plan.runs || ((state->results >= 0 || sweep_results_begin(state, error)) &&
                                             sweep_report(state, &text, error));
    if (flag_value(state->trial.given, "json")) {
        text.size = 0;
        json_add_text(&text,
                      json_pack("{so so sI sI sI}", "model", json_words(state->trial.model->name), "folder",
                                json_words(state->trial.folder), "runs", (json_int_t)state->plan.runs, "done",
                                (json_int_t)done, "failed", (json_int_t)state->failed));
    } else {
        describe_end(state, done, &text);
    }
    sound = sound && output_print(&text, error);
    buffer_free(&text);
    return sound;
}

static int run_sweep(const arguments *given, fault *error) {
    sweep state = {.results = -1};
    if (sweep_open(&state, given, error) && run_share(&state, error) && conclude(&state, error) &&
        state.failed)
        fault_set(error, FAULT_RUN, "%s failed; results.csv gives the reasons, and --retry makes them again",
                  readable_count(state.failed, "run").text);
    if (state.results >= 0)
        close(state.results);
    journal_close(state.log);
    design_free(&state.plan);
    experiment_close(&state.trial);
    return error->kind;
}

static const flag flags[] = {
    {"vary", "PATH=VALUES", "a setting and its values, A,B,C or FROM:TO:STEP; once for each setting", NULL},
    {"seeds", "N", "runs of each point, on seeds counted up from --seed; by default 1", "sweep.seeds"},
    {"samples", "N", "sample the ranges written FROM:TO with a Latin hypercube of N points", "sweep.samples"},
    {"out", "DIR", "the sweep's folder; by default runs/MODEL-sweep-HASH", "output.dir"},
    {"timeout", "SECONDS", "fail a run that takes longer", NULL},
    {"retry", NULL, "make the failed runs again", NULL},
    {"share", "K/N", "do share K of N; by default all, or in a Slurm job array the task's own", NULL},
    {"json", NULL, "print the folder and the counts of runs as JSON", NULL},
    {0},
};

const command sweep_command = {
    .name = "sweep",
    .operands = "SCENARIO|MODEL",
    .least = 1,
    .most = 1,
    .summary = "Run every combination of some settings, into results.csv and a report.",
    .details = "Runs go side by side on --threads cores, here or on each of --nodes. After a kill, the same\n"
               "command resumes. Example:\n\n"
               "  hyla sweep wildfire --vary params.density=0.5:0.7:0.01 --seeds 20",
    .flags = flags,
    .scenario_flags = true,
    .run = run_sweep,
};
