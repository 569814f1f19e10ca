/* Scenario files, and the argument that names one. */
#include "daemon/scenario/normalise.h"
#include "daemon/scenario/value.h"

#include <libconfig.h>
#include <strings.h>
#include <sys/stat.h>

typedef struct {
    scenario *read;
    const char *file;
    buffer path;
    fault *error;
} walk;

static bool read_value(walk *now, const config_setting_t *node) {
    int line = (int)config_setting_source_line(node);
    const scenario_entry *earlier = scenario_entry_at(now->read, now->path.data);
    if (earlier)
        return fault_set(now->error, FAULT_INPUT, "%s:%d: %s is set twice", now->file, line, earlier->path);
    if (config_setting_is_scalar(node))
        return scenario_set_from(now->read, now->path.data, config_setting_get_string(node), now->file, line,
                                 now->error);
    const setting *row = setting_find(now->path.data, &(fault){0});
    if (row && row->kind != SETTING_TEXT && config_setting_length(node) > 1)
        return fault_set(now->error, FAULT_INPUT, "%s:%d: %s takes one value, not a list", now->file, line,
                         now->path.data);
    buffer joined = {0};
    buffer_printf(&joined, "%s", "");
    for (int i = 0; i < config_setting_length(node); i++)
        buffer_printf(&joined, "%s%s", i ? "," : "", config_setting_get_string_elem(node, i));
    bool done = joined.failed
                    ? fault_out_of_memory(now->error)
                    : scenario_set_from(now->read, now->path.data, joined.data, now->file, line, now->error);
    buffer_free(&joined);
    return done;
}

static bool read_group(walk *now, const config_setting_t *group) {
    size_t stem = now->path.size;
    for (int i = 0; i < config_setting_length(group); i++) {
        const config_setting_t *node = config_setting_get_elem(group, i);
        now->path.size = stem;
        if (!buffer_printf(&now->path, "%s%s", stem ? "." : "", normalised_name(config_setting_name(node))))
            return fault_out_of_memory(now->error);
        for (char *star = now->path.data + stem; (star = strchr(star, '*'));)
            *star = '.';
        if (!(config_setting_is_group(node) ? read_group(now, node) : read_value(now, node)))
            return false;
    }
    return true;
}

static bool parse(walk *now, const char *normal) {
    config_t tree;
    config_init(&tree);
    bool done = config_read_string(&tree, normal)
                    ? read_group(now, config_root_setting(&tree))
                    : fault_set(now->error, FAULT_INPUT, "%s:%d: %s", now->file, config_error_line(&tree),
                                config_error_text(&tree));
    config_destroy(&tree);
    return done;
}

bool scenario_read(scenario *chosen, const char *file, fault *error) {
    walk now = {.read = scenario_new(), .file = file, .error = error};
    if (!now.read)
        return fault_out_of_memory(error);
    text_file text;
    buffer normal = {0};
    bool done = text_open(&text, file, error) && scenario_normalise(&text, &normal) &&
                parse(&now, normal.data) && (scenario_merge(chosen, now.read) || fault_out_of_memory(error));
    text_close(&text);
    buffer_free(&normal);
    buffer_free(&now.path);
    scenario_free(now.read);
    return done;
}

static bool is_cpp(const char *name) {
    static const char *const endings[] = {".cpp", ".cc", ".cxx", ".c++"};
    const char *ending = strrchr(name, '.');
    for (size_t i = 0; ending && i < sizeof endings / sizeof *endings; i++)
        if (strcasecmp(ending, endings[i]) == 0)
            return true;
    return false;
}

static bool names_scenario_file(const char *name) {
    const char *ending = strrchr(name, '.');
    struct stat status;
    if (ending && (strcmp(ending, ".c") == 0 || strcmp(ending, ".so") == 0))
        return false;
    return ending || strchr(name, '/') || (stat(name, &status) == 0 && !S_ISDIR(status.st_mode));
}

scenario *scenario_open(const char *name, fault *error) {
    scenario *chosen = scenario_new();
    if (!chosen) {
        fault_out_of_memory(error);
        return NULL;
    }
    if (names_scenario_file(name) ? scenario_read(chosen, name, is_cpp(name) ? &(fault){0} : error)
                                  : scenario_set(chosen, "model", name, error))
        return chosen;
    if (is_cpp(name))
        fault_set(error, FAULT_INPUT,
                  "%s: Hyla compiles only C. Build C++ into a shared object, and name that:\n"
                  "  c++ -std=c++20 -O3 -g -shared -fPIC $(pkg-config --cflags hyla) FILE -o model.so",
                  name);
    scenario_free(chosen);
    return NULL;
}
