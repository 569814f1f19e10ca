/* A sweep's results.csv, which is always made from the journal, and so is the same however the runs came. */
#include "daemon/experiments/results_csv.h"
#include "daemon/experiments/sweep.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

enum { CHUNK = 1 << 16 };

static bool cannot_write(const sweep *state, fault *error) {
    return fault_set(error, FAULT_RUN, "cannot write %s/results.csv: %s", state->trial.folder,
                     strerror(errno));
}

static bool flush_lines(const sweep *state, buffer *lines, fault *error) {
    if (lines->failed)
        return fault_out_of_memory(error);
    for (size_t at = 0; at < lines->size;) {
        ssize_t written = write(state->results, lines->data + at, lines->size - at);
        if (written < 0)
            return cannot_write(state, error);
        at += (size_t)written;
    }
    lines->size = 0;
    return true;
}

static bool add_row(sweep *state, int64_t run, buffer *lines, fault *error) {
    job_result result;
    if (!journal_get(state->log, run, &result, error))
        return false;
    char room[VALUE_TEXT];
    for (int i = 0; i < state->plan.axis_count; i++)
        csv_cell(lines, design_value(&state->plan, run / state->plan.seeds, i, room));
    csv_end_row(lines, &state->trial, design_seed(&state->plan, run), &result);
    return lines->size < CHUNK || flush_lines(state, lines, error);
}

bool sweep_results_extend(sweep *state, bool past_gaps, fault *error) {
    buffer lines = {0};
    bool sound = true;
    for (; sound && state->written < state->plan.runs; state->written++) {
        if (journal_has(state->log, state->written))
            sound = add_row(state, state->written, &lines, error);
        else if (!past_gaps)
            break;
    }
    sound = sound && flush_lines(state, &lines, error);
    buffer_free(&lines);
    return sound;
}

bool sweep_results_begin(sweep *state, fault *error) {
    char draft[PATH_MAX], path[PATH_MAX];
    experiment_draft_path(&state->trial, "results.csv", draft);
    experiment_path(&state->trial, "results.csv", path);
    state->results = open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (state->results < 0)
        return cannot_write(state, error);
    buffer heading = {0};
    for (int i = 0; i < state->plan.axis_count; i++)
        csv_setting_heading(&heading, state->plan.axes[i].path);
    csv_end_heading(&heading, &state->trial);
    bool begun = flush_lines(state, &heading, error) && sweep_results_extend(state, false, error) &&
                 (rename(draft, path) == 0 || cannot_write(state, error));
    buffer_free(&heading);
    unlink(draft);
    return begun;
}
