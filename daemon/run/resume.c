#include "daemon/run/resume.h"

#include "daemon/scenario/table.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

static scenario *saved_scenario(const checkpoint *saved, fault *error) {
    scenario *chosen = scenario_new();
    bool whole = chosen || fault_out_of_memory(error);
    for (size_t i = 0; whole && i < saved->setting_count; i++)
        whole = scenario_set(chosen, saved->settings[i].path, saved->settings[i].value, error) ||
                fault_locate(error, "%s", saved->path);
    if (whole)
        return chosen;
    scenario_free(chosen);
    return NULL;
}

bool resume_open(resumption *from, const char *folder, notices remarks, fault *error) {
    fault warning = {0};
    *from = (resumption){.saved = checkpoint_open_newest(folder, &warning, error)};
    if (warning.kind && from->saved)
        notice(remarks, "warning: %s", warning.text);
    if (!from->saved || !(from->chosen = saved_scenario(from->saved, error)))
        return false;
    struct stat status = {0};
    stat(folder, &status);
    from->device = status.st_dev;
    from->inode = status.st_ino;
    return scenario_set(from->chosen, "output.dir", folder, error);
}

bool resume_stays(const resumption *from) {
    const char *folder = from->chosen->values.output.dir;
    struct stat status;
    return from->saved && folder && stat(folder, &status) == 0 && status.st_dev == from->device &&
           status.st_ino == from->inode;
}

static bool may_change(const char *path) {
    return strcmp(path, "steps") == 0 || strcmp(path, "model") == 0 || strncmp(path, "plan.", 5) == 0 ||
           strncmp(path, "output.", 7) == 0;
}

static const char *in_force(const scenario *chosen, const char *path) {
    const char *value = scenario_get(chosen, path);
    if (!value)
        value = setting_find(path, &(fault){0})->initial;
    return value ? value : "not set";
}

static bool unchanged(const scenario *listed, const scenario *before, const scenario *now, fault *error) {
    for (size_t i = 0; i < listed->count; i++) {
        const char *path = listed->entries[i].path;
        bool new_parameter = strncmp(path, "params.", 7) == 0 && !scenario_get(before, path);
        if (!may_change(path) && !new_parameter && strcmp(in_force(before, path), in_force(now, path)) != 0)
            return fault_set(error, FAULT_INPUT,
                             "%s was %s, and a resumed run cannot change it; it may change steps, plan.* and "
                             "output.*",
                             path, in_force(before, path));
    }
    return true;
}

/* `now` is prepared, so its parameters are in the same spelling as the saved ones. */
static bool check_changes(const resumption *from, const scenario *now, fault *error) {
    scenario *before = saved_scenario(from->saved, error);
    bool same = before && unchanged(before, before, now, error) && unchanged(now, before, now, error);
    scenario_free(before);
    int64_t steps = now->values.run.steps, done = from->saved->step;
    if (same && steps < done)
        return fault_set(error, FAULT_INPUT,
                         "%s is at step %" PRId64 ", past steps = %" PRId64
                         "; --steps is the total, from step 0",
                         from->saved->path, done, steps);
    return same;
}

static void check_code(const prepared_run *run, notices remarks) {
    char path[PATH_MAX], line[256];
    const char *folder = run->chosen->values.output.dir;
    snprintf(path, sizeof path, "%s/scenario.cfg", folder ? folder : "");
    FILE *file = folder && strstr(run->text, MODEL_MARK_LINE) ? fopen(path, "re") : NULL;
    if (!file)
        return;
    while (fgets(line, sizeof line, file))
        if (strncmp(line, MODEL_MARK_LINE, strlen(MODEL_MARK_LINE)) == 0 && !strstr(run->text, line))
            notice(remarks,
                   "warning: %s has changed since this run last ran. The steps to come use the new code, so "
                   "neither version alone may repeat the result",
                   run->chosen->values.model);
    fclose(file);
}

prepared_run *resume_prepare(resumption *from, preparation how, fault *error) {
    how.given = &from->saved->origin;
    prepared_run *run = prepared_new(from->chosen, how, error);
    if (run && check_changes(from, run->chosen, error) &&
        checkpoint_source(from->saved, run->rules, &from->source, error)) {
        check_code(run, how.remarks);
        return run;
    }
    prepared_free(run);
    return NULL;
}

void resume_close(resumption *from) {
    if (from->saved)
        checkpoint_close(from->saved);
    scenario_free(from->chosen);
    *from = (resumption){0};
}
