#include "daemon/experiments/manifest.h"

#include "daemon/experiments/output.h"
#include "daemon/run/folder.h"
#include "daemon/run/model_cache.h"
#include "daemon/scenario/value.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

#define PLAIN_BUILD "plain"

static bool names_file(const setting *row, const char *value) {
    return row->kind == SETTING_PATH || (row->kind == SETTING_MODEL && value_names_model_file(value));
}

/* Files are known by their contents, so a sweep survives a move but not an edit. */
static json_t *file_mark(const char *path) {
    FILE *file = fopen(path, "re");
    if (!file)
        return json_string("unreadable");
    char block[1 << 16];
    uint64_t hash = 0;
    for (size_t size; (size = fread(block, 1, sizeof block, file));)
        hash = XXH64(block, size, hash);
    fclose(file);
    return json_sprintf("file %016" PRIx64, hash);
}

static bool is_science(const char *path) {
    return strncmp(path, "plan.", 5) != 0 && strncmp(path, "output.", 7) != 0 &&
           strncmp(path, "sweep.", 6) != 0;
}

json_t *manifest_settings(const scenario *base, bool science_alone) {
    json_t *settings = json_object();
    for (const scenario_entry *entry = base->entries; entry < base->entries + base->count; entry++) {
        const setting *row = setting_find(entry->path, &(fault){0});
        bool is_default = row->initial && strcmp(row->initial, entry->value) == 0;
        if (!is_default && (!science_alone || is_science(entry->path)))
            json_object_set_new(settings, entry->path,
                                names_file(row, entry->value) ? file_mark(entry->value)
                                                              : json_words(entry->value));
    }
    return settings;
}

json_t *manifest_build(const scenario *base) {
    const char *ending = strrchr(base->values.model, '.');
    char *source = ending && strcmp(ending, ".c") == 0 ? realpath(base->values.model, NULL) : NULL;
    uint64_t mark = source ? model_build_mark(source) : 0;
    free(source);
    return mark ? json_sprintf("%016" PRIx64, mark) : json_string(PLAIN_BUILD);
}

static json_t *describe_value(const axis *along, const char *value) {
    if (!names_file(setting_find(along->path, &(fault){0}), value))
        return json_words(value);
    scenario *resolved = scenario_new();
    json_t *mark = resolved && design_apply(along, value, resolved, &(fault){0})
                       ? file_mark(scenario_get(resolved, along->path))
                       : NULL;
    scenario_free(resolved);
    return mark;
}

static json_t *describe_axis(const axis *along) {
    if (along->sampled)
        return json_pack("{ss so so}", "path", along->path, "from", json_sprintf("%.17g", along->low), "to",
                         json_sprintf("%.17g", along->high));
    json_t *values = json_array();
    char room[VALUE_TEXT];
    for (int64_t level = 0; level < along->count; level++)
        json_array_append_new(values, describe_value(along, axis_value(along, level, room)));
    return json_pack("{ss so}", "path", along->path, "values", values);
}

static json_t *describe(const experiment *trial, const design *plan) {
    json_t *axes = json_array(), *metrics = json_array();
    for (int i = 0; i < plan->axis_count; i++)
        json_array_append_new(axes, describe_axis(&plan->axes[i]));
    if (plan->seed_list.count)
        json_array_append_new(axes, describe_axis(&plan->seed_list));
    for (int i = 0; i < trial->metric_count; i++)
        json_array_append_new(metrics, json_words(trial->model->metrics[i].name));
    return json_pack("{si so so so sI sI so}", "format", SWEEP_FORMAT, "settings",
                     manifest_settings(trial->base, true), "build", manifest_build(trial->base), "vary", axes,
                     "samples", (json_int_t)plan->samples, "seeds", (json_int_t)plan->seeds, "metrics",
                     metrics);
}

/* A key whose value is not the same in both, or NULL. */
static const char *differing_key(json_t *one, json_t *other) {
    json_t *both[] = {one, other};
    for (int side = 0; side < 2; side++)
        for (void *at = json_object_iter(both[side]); at; at = json_object_iter_next(both[side], at))
            if (!json_equal(json_object_iter_value(at),
                            json_object_get(both[!side], json_object_iter_key(at))))
                return json_object_iter_key(at);
    return NULL;
}

static bool check_same(const experiment *trial, json_t *wanted, json_t *found, fault *error) {
    json_int_t format = json_integer_value(json_object_get(found, "format"));
    if (format != SWEEP_FORMAT)
        return fault_set(error, FAULT_INPUT, "%s holds a sweep in format %lld, and this Hyla reads format %d",
                         trial->folder, format, SWEEP_FORMAT);
    /* Release 1.0.0 did not record it. */
    if (!json_object_get(found, "build"))
        json_object_del(wanted, "build");
    const char *key = differing_key(wanted, found);
    if (!key)
        return true;
    const char *inner = differing_key(json_object_get(wanted, key), json_object_get(found, key));
    return fault_set(
        error, FAULT_INPUT,
        "%s holds a different sweep: it differs in %s, as its sweep.json shows. Repeat that sweep's "
        "command to resume it, or choose another folder with --out",
        trial->folder,
        inner                       ? inner
        : strcmp(key, "vary") == 0  ? "what is varied"
        : strcmp(key, "build") == 0 ? "the model's headers or the flags in CC"
                                    : key);
}

static bool check_folder(const experiment *trial, json_t *wanted, fault *error) {
    char path[PATH_MAX];
    json_error_t problem;
    experiment_path(trial, "sweep.json", path);
    json_t *found = json_load_file(path, 0, &problem);
    bool same = found ? check_same(trial, wanted, found, error)
                      : fault_set(error, FAULT_INPUT, "%s:%d: the file is damaged: %s", path, problem.line,
                                  problem.text);
    json_decref(found);
    return same;
}

/* A plain build is left out of the name, so that folders which do not record their build are found. */
static bool name_folder(experiment *trial, json_t *manifest, fault *error) {
    json_t *naming = json_copy(manifest);
    if (strcmp(json_string_value(json_object_get(manifest, "build")), PLAIN_BUILD) == 0)
        json_object_del(naming, "build");
    char *text = json_dumps(naming, JSON_SORT_KEYS | JSON_COMPACT), *folder;
    json_decref(naming);
    bool named = text && asprintf(&folder, "runs/%.80s-sweep-%08" PRIx32, trial->model->name,
                                  (uint32_t)XXH32(text, strlen(text), 0)) >= 0;
    free(text);
    if (!named)
        return fault_out_of_memory(error);
    for (char *slash; (slash = strchr(folder + strlen("runs/"), '/'));)
        *slash = '-';
    trial->folder = folder;
    return true;
}

/* The manifest is looked for last, because another share may be writing it, and then these, right now. */
static bool check_unused(const experiment *trial, fault *error) {
    static const char *const files[] = {"results.csv", "report.html", "scenario.cfg", "journal"};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++)
        if (experiment_holds(trial, files[i]) && !experiment_holds(trial, "sweep.json"))
            return fault_set(error, FAULT_INPUT,
                             "%s already holds %s, and no sweep; choose another folder with --out",
                             trial->folder, files[i]);
    return true;
}

bool manifest_claim_folder(experiment *trial, const design *plan, fault *error) {
    json_t *manifest = describe(trial, plan);
    if (!manifest)
        return fault_out_of_memory(error);
    buffer text = {0};
    json_add_text(&text, json_incref(manifest));
    bool claimed = (trial->folder || name_folder(trial, manifest, error)) && check_unused(trial, error) &&
                   folder_make(trial->folder, 0777, error) &&
                   experiment_write(trial, "sweep.json", &text, false, error) &&
                   check_folder(trial, manifest, error);
    buffer_free(&text);
    json_decref(manifest);
    return claimed && (experiment_holds(trial, "scenario.cfg") || experiment_write_scenario(trial, error));
}
