/* Finds mistakes in a model's declarations before any of its code runs. */
#include "agents/field.h"
#include "agents/schema.h"

#include <stdio.h>
#include <strings.h>

enum { LARGEST_STATE = 1 << 20 };

static bool check_field(const hy_field *field, size_t owner_size, fault *error) {
    size_t size = field->size;
    bool whole = size == 1 || size == 2 || size == 4 || size == 8;
    if (field->kind < HY_BOOL || field->kind > HY_ID || !whole || !field->length ||
        (field->kind == HY_REAL && size < 4))
        return fault_set(error, FAULT_INPUT, "declare it with HY_FIELD, HY_ID_FIELD or HY_ARRAY");
    if (field->kind == HY_ID && size != sizeof(hy_id))
        return fault_set(error, FAULT_INPUT, "an id needs a member of type hy_id");
    if (field->offset > owner_size || field->length > (owner_size - field->offset) / size)
        return fault_set(error, FAULT_INPUT, "it lies outside the struct named by HY_TYPE or HY_PARAMS");
    hy_field alone = *field;
    alone.offset = 0;
    if (!field_set_real(&alone, &(uint64_t){0}, 0, field->initial))
        return fault_set(error, FAULT_INPUT, "it cannot hold its initial value, %g", field->initial);
    if (!(field->min <= field->max))
        return fault_set(error, FAULT_INPUT,
                         "its min is above its max; for no upper limit, set .max = INFINITY");
    return true;
}

static bool check_fields(const hy_field *fields, size_t owner_size, const char *noun, fault *error) {
    for (int i = 0; i < field_count(fields); i++) {
        if (field_named(fields, fields[i].name) != &fields[i])
            fault_set(error, FAULT_INPUT, "it is declared twice");
        if (error->kind || !check_field(&fields[i], owner_size, error))
            return fault_locate(error, "%s '%s'", noun, fields[i].name);
    }
    return true;
}

static bool check_phases(const hy_model *model, unsigned phases, fault *error) {
    int count = 1;
    while (count < HY_MAX_PHASES && model->phases[count])
        count++;
    return !(phases >> count) ||
           fault_set(error, FAULT_INPUT, "it names a phase past the model's %d; list them in .phases", count);
}

static bool check_type(const hy_model *model, int index, fault *error) {
    const hy_type *type = &model->types[index];
    if (!type->size || type->size > LARGEST_STATE)
        return fault_set(error, FAULT_INPUT, "declare it with HY_TYPE, and a struct of at most 1 MB");
    for (int i = 0; i < index; i++)
        if (strcasecmp(model->types[i].name, type->name) == 0)
            return fault_set(error, FAULT_INPUT, "it is declared twice");
    if (field_named(type->fields, "id") || field_named(type->fields, "type"))
        return fault_set(error, FAULT_INPUT, "'id' and 'type' are columns of agents.csv; rename the field");
    return check_phases(model, type->phases, error) && check_fields(type->fields, type->size, "field", error);
}

static bool check_layer(const hy_model *model, int index, fault *error) {
    const hy_layer *layer = &model->layers[index];
    if (model_layer_named(model, layer->name) != index)
        return fault_set(error, FAULT_INPUT, "it is declared twice");
    if (!(layer->diffusion >= 0 && layer->diffusion <= 1) || layer->reach < 0)
        return fault_set(error, FAULT_INPUT, "diffusion must be from 0 to 1, and reach at least 0");
    return check_phases(model, layer->phases, error);
}

static bool check_metric(const hy_model *model, int index, fault *error) {
    const hy_metric *one = &model->metrics[index];
    for (int i = 0; i < index; i++)
        if (strcasecmp(model->metrics[i].name, one->name) == 0)
            return fault_set(error, FAULT_INPUT, "it is declared twice");
    if ((unsigned)one->kind > HY_TOTAL)
        return fault_set(error, FAULT_INPUT, "its kind is unknown");
    if (one->kind == HY_TOTAL)
        return true;
    if (one->layer)
        return (model_layer_named(model, one->layer) >= 0 && !one->field) ||
               fault_set(error, FAULT_INPUT, "it needs a declared layer, not '%s', and no field", one->layer);
    if (one->type < 0 || one->type >= HY_MAX_TYPES || !model->types[one->type].name)
        return fault_set(error, FAULT_INPUT, "there is no type %d", one->type);
    if (one->field && !field_named(model->types[one->type].fields, one->field))
        return fault_set(error, FAULT_INPUT, "type '%s' has no field '%s'", model->types[one->type].name,
                         one->field);
    return one->kind == HY_COUNT || one->field || one->value ||
           fault_set(error, FAULT_INPUT, "it needs a .field or a .value");
}

int model_layer_named(const hy_model *model, const char *name) {
    for (int i = 0; i < HY_MAX_LAYERS && model->layers[i].name; i++)
        if (strcasecmp(model->layers[i].name, name) == 0)
            return i;
    return -1;
}

static bool check_parts(const hy_model *model, fault *error) {
    if (!model->setup || !model->types[0].name)
        return fault_set(error, FAULT_INPUT, "it needs a .setup function and at least one of .types");
    for (int i = 0; i < HY_MAX_TYPES && model->types[i].name; i++)
        if (!check_type(model, i, error))
            return fault_locate(error, "type '%s'", model->types[i].name);
    for (int i = 0; i < HY_MAX_LAYERS && model->layers[i].name; i++)
        if (!check_layer(model, i, error))
            return fault_locate(error, "layer '%s'", model->layers[i].name);
    for (int i = 0; i < HY_MAX_METRICS && model->metrics[i].name; i++)
        if (!check_metric(model, i, error))
            return fault_locate(error, "metric '%s'", model->metrics[i].name);
    for (int i = 0; i < HY_MAX_TYPES && model->types[i].name; i++)
        if (model->types[i].start && !model->events)
            return fault_set(error, FAULT_INPUT,
                             "type '%s' has `start`, which needs .events = true; use `init`",
                             model->types[i].name);
    return check_fields(model->params, model->params_size, "parameter", error);
}

bool model_check(const hy_model *model, fault *error) {
    if (model->abi != HY_MODEL_ABI || model->size != sizeof *model || !model->name)
        return fault_set(
            error, FAULT_INPUT,
            "the model was built for another release of Hyla (interface %d; this is %d), or without "
            "HY_MODEL; compile it again, or give Hyla its .c file",
            model->abi, HY_MODEL_ABI);
    return check_parts(model, error) || fault_locate(error, "model '%s'", model->name);
}
