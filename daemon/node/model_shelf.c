#include "daemon/node/model_shelf.h"

#include "daemon/node/state_files.h"
#include "daemon/run/folder.h"
#include "daemon/run/model_file.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

typedef struct {
    char path[PATH_MAX]; /* empty until it is found */
    bool namesake;       /* a file of that name has other content */
} search;

bool shelf_read(const char *path, buffer *bytes, uint64_t *print, fault *error) {
    if (!file_read(path, bytes))
        return fault_set(error, FAULT_INPUT, "cannot read %s: %s", path, strerror(errno));
    *print = XXH3_64bits(bytes->data, bytes->size) | 1;
    return true;
}

static void consider(search *found, const char *path, const wanted_model *wanted) {
    buffer bytes = {0};
    uint64_t print = 0;
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    if (shelf_read(path, &bytes, &print, &(fault){0}) && print == wanted->print)
        snprintf(found->path, sizeof found->path, "%s", path);
    found->namesake |= strncmp(name, wanted->name, strcspn(name, ".") + 1) == 0;
    buffer_free(&bytes);
}

static int is_model_file(const struct dirent *entry) {
    const char *ending = strrchr(entry->d_name, '.');
    return ending && (strcmp(ending, ".c") == 0 || strcmp(ending, ".so") == 0);
}

static void look_in(search *found, const char *models, const wanted_model *wanted) {
    struct dirent **entries = NULL;
    int count = scandir(models, &entries, is_model_file, alphasort);
    if (count < 0)
        consider(found, models, wanted);
    for (int i = 0; i < count; i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/%s", models, entries[i]->d_name);
        if (!found->path[0])
            consider(found, path, wanted);
        free(entries[i]);
    }
    free(entries);
}

/* Compiled models are cached by path. Named for its content, a source is compiled once for all its runs. */
static bool accept_source(search *found, const char *state, const wanted_model *wanted, fault *error) {
    file_path folder = path_join(state, "sent-models");
    char name[24];
    snprintf(name, sizeof name, "%016" PRIx64 ".c", XXH3_64bits(wanted->source, wanted->source_size));
    snprintf(found->path, sizeof found->path, "%s", path_join(folder.text, name).text);
    return access(found->path, R_OK) == 0 ||
           (folder_make(folder.text, 0700, error) &&
            file_replace(found->path, wanted->source, wanted->source_size, error));
}

static void keep_remark(void *remarks, const char *text) { buffer_printf(remarks, "\n%s", text); }

static const hy_model *load(const char *path, fault *error) {
    buffer remarks = {0};
    const hy_model *model = model_load(path, (notices){keep_remark, &remarks}, error);
    size_t used = strlen(error->text);
    if (!model && remarks.size)
        snprintf(error->text + used, sizeof error->text - used, "%s", remarks.data);
    buffer_free(&remarks);
    return model;
}

const hy_model *shelf_load(const model_policy *policy, const wanted_model *wanted, fault *error) {
    search found = {0};
    if (policy->models)
        look_in(&found, policy->models, wanted);
    if (found.path[0])
        return load(found.path, error);
    if (policy->accept && wanted->source_size)
        return accept_source(&found, policy->state, wanted, error) ? load(found.path, error) : NULL;
    fault_set(error, FAULT_RUN, "%s %.80s%s; put your file in its --models folder, or %s",
              found.namesake ? "its copy of the model" : "it does not have the model", wanted->name,
              found.namesake ? " differs from yours" : "",
              policy->accept ? "run the .c file, since only source is sent"
                             : "start it with --accept-models");
    return NULL;
}
