#include "daemon/experiments/comparison_folder.h"

#include "daemon/experiments/manifest.h"
#include "daemon/experiments/output.h"
#include "daemon/run/folder.h"

#include <dirent.h>
#include <fnmatch.h>
#include <glob.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#define KEPT "compare.part"
#define MANIFEST KEPT "/manifest.json"

static const char *const comparison_files[] = {"results.csv", "report.html", "compare.json", NULL};

static bool check_unused(const experiment *trial, bool replace, fault *error) {
    if (experiment_holds(trial, "sweep.json") || experiment_holds(trial, "summary.json"))
        return fault_set(error, FAULT_INPUT, "%s holds a run or a sweep; choose another folder with --out",
                         trial->folder);
    if (!replace && experiment_holds(trial, MANIFEST))
        return fault_set(error, FAULT_INPUT,
                         "%s holds part of a different comparison; repeat its command to resume it, choose "
                         "another folder with --out, or replace it with --force",
                         trial->folder);
    for (const char *const *name = comparison_files; *name && !replace; name++)
        if (experiment_holds(trial, *name))
            return fault_set(error, FAULT_INPUT,
                             "%s already holds %s; choose another folder with --out, or replace the results "
                             "with --force",
                             trial->folder, *name);
    return true;
}

static void remove_comparison(const experiment *trial) {
    char path[PATH_MAX];
    for (const char *const *name = comparison_files; *name; name++) {
        experiment_path(trial, *name, path);
        unlink(path);
    }
    experiment_path(trial, "pictures", path);
    DIR *pictures = opendir(path);
    if (!pictures)
        return;
    for (const struct dirent *entry; (entry = readdir(pictures));)
        if (fnmatch("@(sequential|parallel|concurrent|actor)?(-*).png", entry->d_name, FNM_EXTMATCH) == 0)
            unlinkat(dirfd(pictures), entry->d_name, 0);
    closedir(pictures);
}

static void remove_kept_runs(const experiment *trial) {
    char path[PATH_MAX];
    experiment_path(trial, KEPT, path);
    folder_remove(path);
}

static bool claim_afresh(experiment *trial, fault *error) {
    char stem[128];
    bool replace = flag_value(trial->given, "force");
    snprintf(stem, sizeof stem, "%.80s-%s", trial->model->name, trial->verb);
    if (trial->folder && !check_unused(trial, replace, error))
        return false;
    char *folder = folder_claim(trial->folder, stem, replace, error);
    free(trial->folder);
    trial->folder = folder;
    if (!folder)
        return false;
    if (replace)
        remove_comparison(trial);
    remove_kept_runs(trial);
    return experiment_write_scenario(trial, error);
}

/* Times taken on other cores or nodes would not compare, so those count if the plans are timed. */
static json_t *describe(const comparison *test) {
    const experiment *trial = &test->trial;
    bool timed = trial->work.in_turn;
    json_t *arms = json_array();
    for (const arm *way = test->arms; way < test->arms + test->arm_count; way++)
        json_array_append_new(arms, json_string(way->name));
    return json_pack("{ss so so so sI si so}", "version", HYLA_VERSION, "settings",
                     manifest_settings(trial->base, false), "build", manifest_build(trial->base),
                     test->heading, arms, "seeds", (json_int_t)test->seeds, "threads",
                     timed ? trial->work.cores : 0, "nodes",
                     json_words(timed && trial->nodes ? trial->nodes : ""));
}

static bool holds_same(const experiment *trial, const json_t *manifest) {
    char path[PATH_MAX];
    experiment_path(trial, MANIFEST, path);
    json_t *found = json_load_file(path, 0, NULL);
    bool same = json_equal(manifest, found);
    json_decref(found);
    return same;
}

/* This takes the lock, so it fails while another process is at work there. */
static bool open_journal(comparison *test, fault *error) {
    char path[PATH_MAX];
    experiment_path(&test->trial, KEPT, path);
    journal_layout layout = {test->seeds * MAX_ARMS, test->trial.metric_count, true};
    test->log = journal_open(path, (sweep_share){0, 1}, layout, error);
    return test->log != NULL;
}

static void close_journal(comparison *test) {
    journal_close(test->log);
    test->log = NULL;
}

/* Among the folders with default names, the newest first. */
static void find_unfinished(comparison *test, const json_t *manifest) {
    experiment *trial = &test->trial;
    glob_t found;
    if (glob("runs/*-compare-*/" MANIFEST, 0, NULL, &found) != 0)
        return;
    for (size_t i = found.gl_pathc; i-- > 0 && !test->log;) {
        trial->folder = strndup(found.gl_pathv[i], strlen(found.gl_pathv[i]) - strlen("/" MANIFEST));
        if (trial->folder && holds_same(trial, manifest) && open_journal(test, &(fault){0}))
            break;
        free(trial->folder);
        trial->folder = NULL;
    }
    globfree(&found);
}

static bool rejoin(comparison *test, const json_t *manifest, fault *error) {
    if (!test->trial.folder)
        find_unfinished(test, manifest);
    else if (experiment_holds(&test->trial, MANIFEST) && open_journal(test, error) &&
             !holds_same(&test->trial, manifest))
        close_journal(test);
    return test->log != NULL;
}

bool comparison_folder_claim(comparison *test, fault *error) {
    json_t *manifest = describe(test);
    if (!manifest)
        return fault_out_of_memory(error);
    buffer text = {0};
    json_add_text(&text, json_incref(manifest));
    bool claimed = rejoin(test, manifest, error) ||
                   (!error->kind && claim_afresh(&test->trial, error) && open_journal(test, error) &&
                    experiment_write(&test->trial, MANIFEST, &text, false, error));
    buffer_free(&text);
    json_decref(manifest);
    return claimed;
}

typedef struct {
    char text[64];
} kept_name;

static kept_name name_of(int64_t index, const char *ending) {
    kept_name name;
    snprintf(name.text, sizeof name.text, KEPT "/%" PRId64 ".%s", index, ending);
    return name;
}

static bool keep_bytes(const comparison *test, kept_name name, const buffer *bytes, fault *error) {
    return !bytes->size || experiment_write(&test->trial, name.text, bytes, true, error);
}

bool comparison_folder_keep(comparison *test, const job_result *result, bool curve, fault *error) {
    return (!curve || keep_bytes(test, name_of(result->index, "curve"), &result->curve, error)) &&
           keep_bytes(test, name_of(result->index, "png"), &result->picture, error) &&
           journal_add(test->log, result, error);
}

bool comparison_folder_recall(comparison *test, int64_t index, bool curve, job_result *result) {
    if (!journal_has(test->log, index) || !journal_get(test->log, index, result, &(fault){0}))
        return false;
    if (curve)
        experiment_read(&test->trial, name_of(index, "curve").text, &result->curve);
    experiment_read(&test->trial, name_of(index, "png").text, &result->picture);
    /* A power cut may have kept the line and not the files. */
    if ((!curve || job_history(result) == result->history) && !result->picture.failed)
        return true;
    job_result_free(result);
    return false;
}

/* Over NFS a file that is open cannot be removed. */
void comparison_folder_finish(comparison *test) {
    close_journal(test);
    remove_kept_runs(&test->trial);
}
