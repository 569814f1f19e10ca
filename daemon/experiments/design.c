#include "daemon/experiments/design.h"

#include "agents/field.h"
#include "agents/random.h"
#include "daemon/input/input.h"
#include "daemon/input/number.h"
#include "daemon/run/params.h"
#include "daemon/scenario/strategy_name.h"
#include "daemon/scenario/table.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#define VARY "sweep.vary."

static bool starts(const char *text, const char *prefix) {
    return strncasecmp(text, prefix, strlen(prefix)) == 0;
}

static bool check_path(axis *along, const hy_model *model, fault *error) {
    const char *path = along->path, *name = starts(path, "params.") ? strchr(path, '.') + 1 : path;
    const hy_field *parameter = field_named(model->params, name);
    const setting *row = setting_find(path, parameter ? &(fault){0} : error);
    if (!row)
        return fault_set(error, FAULT_INPUT, "a parameter of the model is written params.%s", name);
    if (name != path && !parameter)
        return params_refuse_unknown(model, name, error);
    if (row->kind == SETTING_MODEL || starts(path, "output.") || starts(path, "sweep.") ||
        starts(path, "plan.nodes"))
        return fault_set(error, FAULT_INPUT, "this is the same for a whole sweep; give it with --set");
    along->whole = name != path && parameter ? parameter->kind != HY_REAL : row->kind != SETTING_REAL;
    return true;
}

static bool is_strategy(const axis *along) { return strcasecmp(along->path, "strategy") == 0; }

bool design_apply(const axis *along, const char *value, scenario *chosen, fault *error) {
    if (is_strategy(along))
        return scenario_switch_strategy(chosen, value, error) ||
               (along->place && fault_locate(error, "%s", along->place));
    const char *colon = along->place ? strrchr(along->place, ':') : NULL;
    if (!colon)
        return scenario_set(chosen, along->path, value, error);
    char file[PATH_MAX];
    snprintf(file, sizeof file, "%.*s", (int)(colon - along->place), along->place);
    return scenario_set_from(chosen, along->path, value, file, (int)strtol(colon + 1, NULL, 10), error);
}

static bool check_value(const axis *along, const char *value, const hy_model *model, scenario *trial,
                        fault *error) {
    bool applied = design_apply(along, value, trial, error) && input_can_be_reread(trial, error);
    void *params = applied ? params_read(model, trial, error) : NULL;
    bool sound = params != NULL;
    free(params);
    return sound;
}

static bool check_values(const axis *along, const hy_model *model, fault *error) {
    scenario *trial = scenario_new();
    bool sound = trial || fault_out_of_memory(error);
    char room[VALUE_TEXT];
    for (int64_t level = 0; sound && level < along->count; level++)
        sound = check_value(along, axis_value(along, level, room), model, trial, error);
    scenario_free(trial);
    return sound;
}

static bool add_axis(design *plan, const scenario_entry *entry, const hy_model *model, fault *error) {
    if (plan->axis_count == MAX_AXES)
        return fault_set(error, FAULT_INPUT, "a sweep varies at most %d settings", MAX_AXES);
    const char *path = entry->path + strlen(VARY);
    bool seeds = strcasecmp(path, "seed") == 0;
    axis *along = seeds ? &plan->seed_list : &plan->axes[plan->axis_count++];
    *along = (axis){.path = path, .place = entry->place};
    along->key = random_at(plan->base->values.seed, (uint64_t)plan->axis_count, 0, 0).first;
    if (check_path(along, model, error) && axis_read(along, entry->value, seeds ? 0 : plan->samples, error))
        return check_values(along, model, error);
    fault_locate(error, "varying %s", path);
    return entry->place && fault_locate(error, "%s", entry->place);
}

/* A row would otherwise name two orders, or two deliveries, and have run under one. */
static bool check_strategy_names(const design *plan, const axis *names, fault *error) {
    scenario *named = scenario_new();
    bool sound = named || fault_out_of_memory(error);
    char room[VALUE_TEXT];
    for (int64_t level = 0; sound && level < names->count; level++) {
        const char *name = axis_value(names, level, room);
        sound = scenario_set_strategy(named, name, error);
        for (const axis *along = plan->axes; sound && along < plan->axes + plan->axis_count; along++)
            if (along != names && scenario_get(named, along->path))
                sound = fault_set(error, FAULT_INPUT,
                                  "%s is varied, and %.100s sets it too; vary it in one place", along->path,
                                  name);
    }
    scenario_free(named);
    return sound;
}

static int64_t count_setting(const scenario *base, const char *path, int64_t otherwise) {
    const char *text = scenario_get(base, path);
    int64_t count;
    return text && number_read_integer(text, &count) ? count : otherwise;
}

static bool count_runs(design *plan, fault *error) {
    double points = 1;
    bool sampled = false;
    for (const axis *along = plan->axes; along < plan->axes + plan->axis_count; along++) {
        points *= along->sampled ? 1 : (double)along->count;
        sampled |= along->sampled;
    }
    if (plan->samples && !sampled)
        return fault_set(error, FAULT_INPUT,
                         "--samples needs a range without a step, as in --vary params.b=1:2");
    if (plan->seed_list.count && scenario_get(plan->base, "sweep.seeds"))
        return fault_set(error, FAULT_INPUT, "either vary the seed or give --seeds, not both");
    plan->seeds = plan->seed_list.count ? plan->seed_list.count : count_setting(plan->base, "sweep.seeds", 1);
    points *= sampled ? (double)plan->samples : 1;
    if (points * (double)plan->seeds > MOST_RUNS)
        return fault_set(error, FAULT_INPUT,
                         "that is %.3g runs, and a sweep has at most %d; sample the ranges with --samples N",
                         points * (double)plan->seeds, MOST_RUNS);
    plan->points = (int64_t)points;
    plan->runs = plan->points * plan->seeds;
    return true;
}

bool design_read(design *plan, const scenario *base, const hy_model *model, fault *error) {
    *plan = (design){.base = base, .samples = count_setting(base, "sweep.samples", 0)};
    for (const scenario_entry *entry = base->entries; entry < base->entries + base->count; entry++)
        if (starts(entry->path, VARY) && !add_axis(plan, entry, model, error))
            return false;
    for (const axis *along = plan->axes; along < plan->axes + plan->axis_count; along++)
        if (is_strategy(along) && !check_strategy_names(plan, along, error))
            return false;
    if (!plan->axis_count && !plan->seed_list.count && !scenario_get(base, "sweep.seeds"))
        return fault_set(
            error, FAULT_INPUT,
            "there is nothing to sweep; give --vary PATH=A,B,C or PATH=FROM:TO:STEP, or --seeds N");
    return count_runs(plan, error);
}

void design_free(design *plan) {
    for (int i = 0; i < plan->axis_count; i++)
        axis_free(&plan->axes[i]);
    axis_free(&plan->seed_list);
}

int64_t design_level(const design *plan, int64_t point, int which) {
    int64_t samples = plan->samples ? plan->samples : 1;
    if (plan->axes[which].sampled)
        return point % samples;
    point /= samples;
    for (int later = which + 1; later < plan->axis_count; later++)
        point /= plan->axes[later].sampled ? 1 : plan->axes[later].count;
    return point % plan->axes[which].count;
}

const char *design_value(const design *plan, int64_t point, int which, char room[VALUE_TEXT]) {
    return axis_value(&plan->axes[which], design_level(plan, point, which), room);
}

uint64_t design_seed(const design *plan, int64_t run) {
    uint64_t seed = plan->base->values.seed + (uint64_t)(run % plan->seeds);
    char room[VALUE_TEXT], plain[PLAIN_NUMBER_SIZE];
    if (plan->seed_list.count)
        number_read_unsigned(number_plain(axis_value(&plan->seed_list, run % plan->seeds, room), plain),
                             &seed);
    return seed;
}

scenario *design_scenario(const design *plan, int64_t run, fault *error) {
    char room[VALUE_TEXT];
    snprintf(room, sizeof room, "%" PRIu64, design_seed(plan, run));
    scenario *chosen = scenario_copy(plan->base);
    bool made = chosen ? scenario_set(chosen, "seed", room, error) : fault_out_of_memory(error);
    /* The strategy goes first, so that it drops the scenario's order and never a varied one. */
    for (int pass = 0; pass < 2; pass++)
        for (int i = 0; made && i < plan->axis_count; i++)
            if (is_strategy(&plan->axes[i]) == (pass == 0))
                made = design_apply(&plan->axes[i], design_value(plan, run / plan->seeds, i, room), chosen,
                                    error);
    if (!made) {
        scenario_free(chosen);
        return NULL;
    }
    scenario_clear(chosen, "sweep.");
    return chosen;
}

static bool list_files(const axis *along, buffer *list, fault *error) {
    scenario *resolved = scenario_new();
    bool listed = resolved || fault_out_of_memory(error);
    char room[VALUE_TEXT];
    for (int64_t level = 0; listed && level < along->count; level++) {
        if (!(listed = design_apply(along, axis_value(along, level, room), resolved, error)))
            break;
        const char *path = scenario_get(resolved, along->path);
        const char *quote = strchr(path, ',') || path[strlen(path) - 1] == ' ' ? "\"" : "";
        buffer_printf(list, "%s%s%s%s", level ? "," : "", quote, path, quote);
    }
    scenario_free(resolved);
    return listed && (!list->failed || fault_out_of_memory(error));
}

bool design_anchor_files(const design *plan, scenario *chosen, fault *error) {
    for (const axis *along = plan->axes; along < plan->axes + plan->axis_count; along++) {
        if (along->sampled || setting_find(along->path, error)->kind != SETTING_PATH)
            continue;
        char path[256];
        snprintf(path, sizeof path, VARY "%s", along->path);
        buffer list = {0};
        bool anchored = list_files(along, &list, error) && scenario_set(chosen, path, list.data, error);
        buffer_free(&list);
        if (!anchored)
            return false;
    }
    return true;
}

void design_describe(const design *plan, int64_t point, buffer *text) {
    char room[VALUE_TEXT];
    buffer_printf(text, "%s", "");
    for (int i = 0; i < plan->axis_count; i++)
        buffer_printf(text, "%s%s=%s", i ? ", " : "", plan->axes[i].path, design_value(plan, point, i, room));
}
