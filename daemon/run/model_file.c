#include "daemon/run/model_file.h"

#include "agents/schema.h"
#include "daemon/input/spelling.h"
#include "daemon/run/members.h"
#include "daemon/run/model_cache.h"
#include "daemon/scenario/value.h"
#include "examples/bundled.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

const hy_model *model_bundled(const char *name) {
    for (const hy_model *const *model = bundled_models; *model; model++)
        if (strcasecmp((*model)->name, name) == 0)
            return *model;
    return NULL;
}

static void refuse_unknown(const char *name, fault *error) {
    guess nearest = {.typed = name};
    for (const hy_model *const *model = bundled_models; *model; model++)
        guess_consider(&nearest, (*model)->name);
    static const char *const endings[] = {".c", ".cfg"};
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++) {
        char path[sizeof nearest.best];
        snprintf(path, sizeof path, "%s%s", name, endings[i]);
        if (access(path, F_OK) != 0)
            snprintf(path, sizeof path, "%s/%s%s", name, name, endings[i]);
        if (access(path, F_OK) != 0)
            snprintf(path, sizeof path, "%s/scenario%s", name, endings[i]);
        if (access(path, F_OK) == 0)
            guess_prefer(&nearest, path);
    }
    fault_set(error, FAULT_INPUT, "there is no bundled model \"%.200s\"%s", name,
              guess_phrase(&nearest, "; hyla models lists them, and a model of your own ends in .c or .so"));
}

/* The object is never closed: a run's schema and its errors may point into it at any time. */
static const hy_model *open_object(const char *object, const char *name, notices remarks, fault *error) {
    void *handle = dlopen(object, RTLD_NOW | RTLD_LOCAL);
    if (!handle) {
        const char *cause = dlerror();
        fault_set(error, FAULT_INPUT, "%s cannot be loaded: %s%s", name, cause,
                  strstr(cause, "symbol: hy_")
                      ? "; it was built for another release, so compile it again with "
                        "this one's headers, or name its .c file as the model"
                      : "");
        return NULL;
    }
    const hy_model *model = dlsym(handle, "hy_this_model");
    if (!model)
        fault_set(error, FAULT_INPUT, "%s does not define `const hy_model hy_this_model`", name);
    if (!model || !(model_check(model, error) || fault_locate(error, "%s", name)))
        return NULL;
    members_check(model, object, remarks);
    return model;
}

const hy_model *model_load(const char *name, notices remarks, fault *error) {
    if (!value_names_model_file(name)) {
        const hy_model *model = model_bundled(name);
        if (!model)
            refuse_unknown(name, error);
        return model;
    }
    const char *ending = strrchr(name, '.');
    char *path = realpath(name, NULL), *object = NULL;
    const hy_model *model = NULL;
    if (!path)
        fault_set(error, FAULT_INPUT, "%s: %s", name, strerror(errno));
    else if (ending && strcmp(ending, ".so") == 0)
        model = open_object(path, name, remarks, error);
    else if (!ending || strcmp(ending, ".c") != 0)
        fault_set(error, FAULT_INPUT, "%s: a model's file ends in .c or .so", name);
    else if ((object = model_compiled(path, remarks, error)))
        model = open_object(object, name, remarks, error);
    free(path);
    free(object);
    return model;
}

const hy_model *model_of_scenario(const scenario *chosen, notices remarks, fault *error) {
    const scenario_entry *entry = scenario_entry_at(chosen, "model");
    const hy_model *model = entry ? model_load(entry->value, remarks, error) : NULL;
    if (!entry)
        fault_set(error, FAULT_INPUT, "the scenario names no model; add a line such as model = \"life\";");
    else if (!model && entry->place)
        fault_locate(error, "%s", entry->place);
    return model;
}
