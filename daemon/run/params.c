#include "daemon/run/params.h"

#include "agents/field.h"
#include "daemon/input/field_text.h"
#include "daemon/input/number.h"
#include "daemon/input/spelling.h"
#include "daemon/input/text.h"

#include <math.h>
#include <stdlib.h>

#define PREFIX "params."

bool params_refuse_unknown(const hy_model *model, const char *name, fault *error) {
    guess nearest = {.typed = name};
    buffer names = {0};
    for (int i = 0; i < field_count(model->params); i++) {
        guess_consider(&nearest, model->params[i].name);
        buffer_printf(&names, "%s%s", i ? ", " : "; it has ", model->params[i].name);
    }
    fault_set(error, FAULT_INPUT, "%s has no parameter \"%s\"%s", model->name, name,
              guess_phrase(&nearest, names.size ? names.data : "; it has none"));
    buffer_free(&names);
    return false;
}

static bool read_elements(const hy_field *field, void *params, char *list, fault *error) {
    size_t given = 1;
    for (const char *at = list; *at; at++)
        given += *at == ',';
    if (field->length > 1 && given != field->length)
        return fault_set(error, FAULT_INPUT, "%s takes a list of %zu values, not %zu", field->name,
                         field->length, given);
    for (size_t i = 0; i < field->length; i++) {
        char plain[PLAIN_NUMBER_SIZE];
        const char *text = text_trim(strsep(&list, field->length > 1 ? "," : ""));
        if (!field_read(field, params, i, number_plain(text, plain), error))
            return false;
        if (isnan(field_real(field, params, i)))
            return field_refuse(field, text, error);
    }
    return true;
}

static bool read_one(const hy_model *model, void *params, const scenario_entry *entry, fault *error) {
    const char *name = entry->path + strlen(PREFIX);
    const hy_field *field = field_named(model->params, name);
    if (!field)
        return params_refuse_unknown(model, name, error);
    char *list = strdup(entry->value);
    bool done = list ? read_elements(field, params, list, error) : fault_out_of_memory(error);
    free(list);
    return done;
}

void *params_read(const hy_model *model, const scenario *chosen, fault *error) {
    void *params = malloc(model->params_size + 1);
    if (!params) {
        fault_out_of_memory(error);
        return NULL;
    }
    fields_initialise(model->params, params, model->params_size);
    for (size_t i = 0; i < chosen->count; i++) {
        const scenario_entry *entry = &chosen->entries[i];
        if (strncmp(entry->path, PREFIX, strlen(PREFIX)) != 0 || read_one(model, params, entry, error))
            continue;
        if (entry->place)
            fault_locate(error, "%s", entry->place);
        free(params);
        return NULL;
    }
    return params;
}

bool params_write(const hy_model *model, const void *params, scenario *chosen, fault *error) {
    buffer path = {0}, value = {0};
    bool done = true;
    scenario_clear(chosen, PREFIX);
    for (int i = 0; done && i < field_count(model->params); i++) {
        path.size = value.size = 0;
        buffer_printf(&path, PREFIX "%s", model->params[i].name);
        field_spell(&model->params[i], params, &value);
        done = path.failed || value.failed ? fault_out_of_memory(error)
                                           : scenario_set(chosen, path.data, value.data, error);
    }
    buffer_free(&path);
    buffer_free(&value);
    return done;
}
