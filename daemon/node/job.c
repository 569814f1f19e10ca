#include "daemon/node/job.h"

#include "daemon/node/fingerprint.h"
#include "daemon/node/model_shelf.h"
#include "daemon/run/model_file.h"
#include "daemon/scenario/value.h"

#include <stdlib.h>

/* Followed by the founders, the model's source, and then strings, each with its zero: the text of
 * scenario.cfg, and each setting's path and value. */
typedef struct {
    uint64_t protocol, rules_print, file_print;
    uint64_t founder_ranges, source_size;
    int64_t columns, rows;
    uint32_t layers;
    uint16_t agents, links;
} job_head;

typedef struct {
    job_head head;
    origin origin;
    const char *source, *text, *pairs, *end;
} job_view;

static void add_string(buffer *bytes, const char *text) { buffer_add(bytes, text, strlen(text) + 1); }

static bool is_source(const char *path) { return strlen(path) > 2 && strcmp(strchr(path, 0) - 2, ".c") == 0; }

bool job_encode(const prepared_run *run, buffer *bytes, fault *error) {
    const char *model = run->chosen->values.model;
    const origin *given = &run->rules->origin;
    job_head head = {PROTOCOL,
                     fingerprint_rules(run->rules),
                     .founder_ranges = given->founder_ranges,
                     .columns = given->columns,
                     given->rows,
                     given->layers,
                     given->agents,
                     given->links};
    buffer file = {0};
    bool read = !value_names_model_file(model) || shelf_read(model, &file, &head.file_print, error);
    head.source_size = is_source(model) ? file.size : 0;
    buffer_add(bytes, &head, sizeof head);
    buffer_add(bytes, given->founders, given->founder_ranges * sizeof(id_range));
    buffer_add(bytes, file.data, head.source_size);
    buffer_free(&file);
    add_string(bytes, run->text);
    for (size_t i = 0; i < run->chosen->count; i++) {
        add_string(bytes, run->chosen->entries[i].path);
        add_string(bytes, run->chosen->entries[i].value);
    }
    return read && (!bytes->failed || fault_out_of_memory(error));
}

static const char *after(const char *text) { return strchr(text, 0) + 1; }

static bool view_job(const char *bytes, size_t size, job_view *job) {
    const job_head *head = &job->head;
    if (size <= sizeof *head || bytes[size - 1])
        return false;
    memcpy(&job->head, bytes, sizeof *head);
    size_t left = size - sizeof *head;
    if (head->protocol != PROTOCOL || head->founder_ranges > left / sizeof(id_range) ||
        head->source_size >= left - head->founder_ranges * sizeof(id_range))
        return false;
    const id_range *founders = (const void *)(bytes + sizeof *head);
    job->origin = (origin){head->agents, head->links, head->layers,        head->columns,
                           head->rows,   founders,    head->founder_ranges};
    job->source = (const char *)(founders + head->founder_ranges);
    job->text = job->source + head->source_size;
    job->pairs = after(job->text);
    job->end = bytes + size;
    size_t strings = 0;
    for (const char *at = job->pairs; at < job->end; at = after(at))
        strings++;
    return strings % 2 == 0;
}

static const hy_model *find_model(const job_view *job, const char *name, const model_policy *policy,
                                  fault *error) {
    if (job->head.file_print) {
        const char *slash = strrchr(name, '/');
        wanted_model wanted = {slash ? slash + 1 : name, job->head.file_print, job->source,
                               job->head.source_size};
        return shelf_load(policy, &wanted, error);
    }
    const hy_model *model = model_bundled(name);
    if (!model)
        fault_set(error, FAULT_RUN, "it has no bundled model \"%.80s\"", name);
    return model;
}

/* The model's path stays as text, for checkpoints to name it; prepared_new is given the model itself. */
static bool read_settings(const job_view *job, scenario *chosen, fault *error) {
    for (const char *path = job->pairs; path < job->end; path = after(after(path))) {
        const setting *row = setting_find(path, error);
        if (!row || (row->kind != SETTING_PATH && !scenario_set(chosen, path, after(path), error)))
            return false;
    }
    return chosen->values.model || fault_set(error, FAULT_RUN, "the run names no model");
}

static prepared_run *prepare(const job_view *job, const scenario *chosen, const model_policy *policy,
                             fault *error) {
    preparation how = {.model = find_model(job, chosen->values.model, policy, error), .given = &job->origin};
    prepared_run *run = how.model ? prepared_new(chosen, how, error) : NULL;
    if (!run)
        return NULL;
    free(run->text);
    run->text = strdup(job->text);
    if (!run->text)
        fault_out_of_memory(error);
    else if (fingerprint_rules(run->rules) != job->head.rules_print)
        fault_set(error, FAULT_RUN, "its model %s differs from yours in its fields, parameters or set-up",
                  how.model->name);
    else
        return run;
    prepared_free(run);
    return NULL;
}

prepared_run *job_prepare(const void *bytes, size_t size, const model_policy *policy, fault *error) {
    job_view job;
    prepared_run *run = NULL;
    scenario *chosen = scenario_new();
    if (!chosen)
        fault_out_of_memory(error);
    else if (!view_job(bytes, size, &job))
        fault_set(error, FAULT_RUN, "the run's description is damaged, or from another version of Hyla");
    else if (read_settings(&job, chosen, error))
        run = prepare(&job, chosen, policy, error);
    scenario_free(chosen);
    return run;
}
