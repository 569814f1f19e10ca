#include "daemon/experiments/experiment.h"

#include "daemon/commands/terminal.h"
#include "daemon/input/input.h"
#include "daemon/input/number.h"
#include "daemon/run/model_file.h"
#include "observer/report/page.h"
#include "runtime/clock.h"

#include <errno.h>
#include <inttypes.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int usable_cores(void) {
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

static bool take_setting(scenario *base, const char *path, char **text, fault *error) {
    const char *value = scenario_get(base, path);
    if (value && !(*text = strdup(value)))
        return fault_out_of_memory(error);
    return scenario_set(base, path, "", error);
}

static bool read_timeout(const arguments *given, int64_t *timeout, fault *error) {
    const char *text = flag_value(given, "timeout");
    double seconds = 0;
    if (text && !(number_read_real(text, &seconds) && seconds >= 0.001 && seconds <= 1e9))
        return fault_set(error, FAULT_INPUT, "--timeout takes a number of seconds, not \"%.100s\"", text);
    *timeout = (int64_t)(seconds * SECOND);
    return true;
}

bool experiment_open(experiment *trial, const arguments *given, const char *verb, fault *error) {
    *trial = (experiment){.given = given, .verb = verb, .started = clock_now()};
    trial->base = arguments_scenario(given, error);
    if (!trial->base || !read_timeout(given, &trial->work.timeout, error) ||
        !input_can_be_reread(trial->base, error))
        return false;
    trial->model = trial->work.setting.model = model_of_scenario(trial->base, terminal_notices(), error);
    if (!trial->model)
        return false;
    trial->metric_count = model_metric_count(trial->model);
    for (int i = 0; i < trial->metric_count; i++)
        if (!trial->model->metrics[i].hidden)
            trial->shown[trial->shown_count++] = i;
    trial->threads = trial->base->values.run.threads;
    trial->work.cores = trial->threads ? trial->threads : usable_cores();
    return scenario_set(trial->base, "plan.threads", "", error) &&
           take_setting(trial->base, "plan.nodes", &trial->nodes, error) &&
           take_setting(trial->base, "output.dir", &trial->folder, error);
}

void experiment_close(experiment *trial) {
    if (trial->pool_is_open)
        pool_close(&trial->pool);
    scenario_free(trial->base);
    scenario_free(trial->saved);
    free(trial->nodes);
    free(trial->folder);
}

bool experiment_find_nodes(experiment *trial, fault *error) {
    if (!trial->nodes)
        return true;
    char threads[16];
    snprintf(threads, sizeof threads, "%d", trial->threads);
    scenario *wanted = scenario_copy(trial->base);
    trial->pool_is_open =
        (wanted || fault_out_of_memory(error)) && scenario_set(wanted, "plan.threads", threads, error) &&
        scenario_set(wanted, "plan.nodes", trial->nodes, error) && pool_open(&trial->pool, wanted, error);
    scenario_free(wanted);
    if (!trial->pool_is_open)
        return false;

    trial->work.setting.nodes = BUFFER_ITEMS(endpoint, &trial->pool.endpoints);
    trial->work.setting.node_count = (int)BUFFER_COUNT(endpoint, &trial->pool.endpoints);
    if (!trial->threads && trial->pool.cores && !trial->work.in_turn)
        trial->work.cores = trial->pool.cores;
    return true;
}

scenario *experiment_place(const experiment *trial, scenario *chosen, fault *error) {
    /* A run whose node dies starts again on another, so it needs no recovery points. */
    if (!chosen || !trial->nodes ||
        (scenario_set(chosen, "plan.nodes", "1", error) &&
         scenario_set(chosen, "plan.recover", "false", error)))
        return chosen;
    scenario_free(chosen);
    return NULL;
}

void experiment_tell_resumed(const experiment *trial) {
    if (trial->work.done)
        notice(terminal_notices(), "resuming %s: %" PRId64 " of %" PRId64 " runs are done", trial->folder,
               trial->work.done, trial->work.total);
}

bool experiment_cut_short(const experiment *trial, const fault *cause, int64_t kept, fault *error) {
    return fault_set(error, cause->kind,
                     "%s. %" PRId64 " of %" PRId64 " runs are kept in %s; the same command resumes",
                     cause->text, kept, trial->work.total, trial->folder);
}

void experiment_path(const experiment *trial, const char *name, char path[PATH_MAX]) {
    snprintf(path, PATH_MAX, "%s/%s", trial->folder, name);
}

void experiment_draft_path(const experiment *trial, const char *name, char path[PATH_MAX]) {
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, sizeof host - 1);
    snprintf(path, PATH_MAX, "%s/%s.%s-%d.part", trial->folder, name, host, (int)getpid());
}

bool experiment_holds(const experiment *trial, const char *name) {
    char path[PATH_MAX];
    experiment_path(trial, name, path);
    return access(path, F_OK) == 0;
}

bool experiment_read(const experiment *trial, const char *name, buffer *bytes) {
    char path[PATH_MAX], block[4096];
    experiment_path(trial, name, path);
    FILE *file = fopen(path, "re");
    for (size_t size; file && (size = fread(block, 1, sizeof block, file));)
        buffer_add(bytes, block, size);
    return file && fclose(file) == 0 && !bytes->failed;
}

/* A link fails if the name is taken, even over NFS. Where there are no links, a rename has to do. */
static bool put_in_place(const char *draft, const char *path, bool replace) {
    if (!replace && (link(draft, path) == 0 || access(path, F_OK) == 0))
        return true;
    return rename(draft, path) == 0;
}

bool experiment_write(const experiment *trial, const char *name, const buffer *bytes, bool replace,
                      fault *error) {
    if (bytes->failed)
        return fault_out_of_memory(error);
    char draft[PATH_MAX], path[PATH_MAX];
    experiment_draft_path(trial, name, draft);
    experiment_path(trial, name, path);
    FILE *file = fopen(draft, "we");
    bool written = file && fwrite(bytes->data, 1, bytes->size, file) == bytes->size && fflush(file) == 0 &&
                   (replace || fsync(fileno(file)) == 0);
    written &= file && fclose(file) == 0;
    if (!written || !put_in_place(draft, path, replace))
        written = fault_set(error, FAULT_RUN, "cannot write %s: %s", path, strerror(errno));
    unlink(draft);
    return written;
}

static const scenario *saved_scenario(const experiment *trial) {
    return trial->saved ? trial->saved : trial->base;
}

bool experiment_write_scenario(const experiment *trial, fault *error) {
    buffer text = {0};
    scenario_write(saved_scenario(trial), &text);
    bool written = experiment_write(trial, "scenario.cfg", &text, true, error);
    buffer_free(&text);
    return written;
}

void experiment_spell_command(const experiment *trial, const char *left_out, buffer *text) {
    buffer_printf(text, "hyla %s ", trial->verb);
    shell_quote(text, trial->given->operands[0]);
    for (int i = 0; i < trial->given->flag_count; i++) {
        const given_flag *one = &trial->given->flags[i];
        char name[64];
        snprintf(name, sizeof name, " %s ", one->which->name);
        if (strstr(left_out, name))
            continue;
        buffer_printf(text, " --%s%s", one->which->name, one->which->value ? " " : "");
        if (one->which->value)
            shell_quote(text, one->value);
    }
}

bool experiment_write_report(const experiment *trial, buffer *page, fault *error) {
    buffer line = {0}, settings = {0};
    /* Without the flags that only say where and how the results come out. */
    experiment_spell_command(trial, " out force json share retry ", &line);
    if (scenario_write(saved_scenario(trial), &settings) && !line.failed)
        page_end(page, line.data, settings.data);
    else
        page->failed = true;
    bool written = experiment_write(trial, "report.html", page, true, error);
    buffer_free(&line);
    buffer_free(&settings);
    buffer_free(page);
    return written;
}
