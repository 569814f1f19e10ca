#include "daemon/commands/verify/probe.h"

#include "daemon/commands/terminal.h"
#include "daemon/run/child.h"

#include <errno.h>
#include <inttypes.h>
#include <jansson.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define PREFIX "hyla: "

bool probe_plan_apply(probe_plan plan, scenario *chosen, fault *error) {
    char *words = strdup(plan.settings), *rest = words;
    bool applied = words || fault_out_of_memory(error);
    scenario_clear(chosen, "plan.");
    while (applied && rest)
        applied = scenario_assign(chosen, strsep(&rest, " "), error);
    free(words);
    return applied;
}

static bool write_scenario(const char *path, const prepared_run *run, probe_plan plan, fault *error) {
    scenario *chosen = scenario_copy(run->chosen);
    if (!chosen)
        return fault_out_of_memory(error);
    scenario_clear(chosen, "output.");
    /* A run that takes checkpoints takes one at its end, and only there are its layers to be read. */
    bool keeps_end = plan.resumed || run->rules->layer_count;
    buffer text = {0};
    bool made = probe_plan_apply(plan, chosen, error) &&
                scenario_set(chosen, "output.picture", "false", error) &&
                scenario_set(chosen, "output.checkpoint_every", keeps_end ? "1e15" : "0", error) &&
                (scenario_write(chosen, &text) || fault_out_of_memory(error));
    FILE *file = made ? fopen(path, "we") : NULL;
    bool written = file && fputs(text.data, file) >= 0;
    if (made && ((file && fclose(file) != 0) || !written))
        fault_set(error, FAULT_RUN, "cannot write %s: %s", path, strerror(errno));
    buffer_free(&text);
    scenario_free(chosen);
    return !error->kind;
}

static void explain(int status, const buffer *said, fault *error) {
    const char *cause = said->size ? strstr(said->data, PREFIX) : NULL;
    if (cause)
        fault_set(error, WEXITSTATUS(status) == FAULT_INPUT ? FAULT_INPUT : FAULT_RUN, "%s",
                  cause + strlen(PREFIX));
    else
        fault_set(error, FAULT_RUN, "the run died: %s",
                  WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "it gave no cause");
}

/* `start` is the file of a new run, or NULL to resume. */
static bool run_hyla(const char *start, const char *folder, int64_t steps, fault *error) {
    char program[PATH_MAX] = "", count[32];
    if (readlink("/proc/self/exe", program, sizeof program - 1) < 0)
        return fault_set(error, FAULT_RUN, "cannot find the hyla program: %s", strerror(errno));
    snprintf(count, sizeof count, "%" PRId64, steps);
    const char *words[] = {program, "run", "--steps", count, start ? "--out" : "--resume",
                           folder,  start, "--force", NULL};
    buffer said = {0};
    int status = child_run(words, &said);
    if (status < 0)
        fault_set(error, FAULT_RUN, "cannot run %s: %s", program, strerror(errno));
    else if (interrupted())
        fault_set(error, FAULT_RUN, "interrupted");
    else if (status)
        explain(status, &said, error);
    buffer_free(&said);
    return !error->kind;
}

static bool read_summary(probe *result, fault *error) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/summary.json", result->folder);
    /* A seed may be too large for jansson's integers. */
    json_t *summary = json_load_file(path, JSON_DECODE_INT_AS_REAL, NULL);
    const char *digest = json_string_value(json_object_get(summary, "digest"));
    snprintf(result->digest, sizeof result->digest, "%s", digest ? digest : "");
    result->steps = (int64_t)json_number_value(json_object_get(summary, "steps"));
    result->to_goal = json_is_true(json_object_get(summary, "partial"));
    json_decref(summary);
    return result->digest[0] || fault_set(error, FAULT_RUN, "cannot read %s", path);
}

bool probe_run(probe *result, const prepared_run *run, probe_plan plan, int64_t steps, fault *error) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s.cfg", result->folder);
    int64_t half = (run->settings.steps + 1) / 2, first = plan.resumed && half < steps ? half : steps;
    return write_scenario(path, run, plan, error) && run_hyla(path, result->folder, first, error) &&
           (first == steps || run_hyla(NULL, result->folder, steps, error)) && read_summary(result, error);
}
