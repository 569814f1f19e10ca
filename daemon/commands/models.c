#include "agents/field.h"
#include "daemon/commands/command.h"
#include "daemon/commands/terminal.h"
#include "daemon/input/field_text.h"
#include "daemon/run/model_file.h"
#include "examples/bundled.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const char *or_nothing(const char *text) { return text ? text : ""; }

static void add_field(buffer *text, const hy_field *field, const void *initial) {
    buffer_printf(text, "  %s", field->name);
    if (field->length > 1) {
        buffer_printf(text, "[%zu]", field->length);
    } else {
        buffer_printf(text, " = ");
        field_spell(field, initial, text);
    }
    buffer_printf(text, "  (");
    field_describe(field, text);
    buffer_printf(text, "%s)\n", field->secret ? "; secret" : "");
    if (field->help)
        buffer_printf(text, "      %s\n", field->help);
}

static void add_fields(buffer *text, const hy_field *fields, size_t size) {
    void *initial = malloc(size + 1);
    if (!initial) {
        text->failed = true;
        return;
    }
    fields_initialise(fields, initial, size);
    for (int i = 0; i < field_count(fields); i++)
        add_field(text, &fields[i], initial);
    free(initial);
}

static void add_named(buffer *text, const char *name, const char *help) {
    buffer_printf(text, "  %-*s%s\n", help ? 14 : 0, name, or_nothing(help));
}

static void describe(buffer *text, const hy_model *model) {
    buffer_printf(text, "%s: %s\nRuns %" PRId64 " steps by default, under %s.\n", model->name,
                  or_nothing(model->help), model->steps,
                  model->events ? "the event strategy" : "parallel, sequential, concurrent or actor");
    if (model->params[0].name)
        buffer_printf(text, "\nParameters (--set params.NAME=VALUE):\n");
    add_fields(text, model->params, model->params_size);
    for (const hy_type *type = model->types; type < model->types + HY_MAX_TYPES && type->name; type++) {
        buffer_printf(text, "\nType %s (columns of input.agents):\n", type->name);
        add_fields(text, type->fields, type->size);
    }
    for (int i = 0; i < HY_MAX_LAYERS && model->layers[i].name; i++) {
        buffer_printf(text, "%s", i ? "" : "\nLayers (--set input.layers.NAME=FILE):\n");
        add_named(text, model->layers[i].name, model->layers[i].help);
    }
    for (int i = 0; i < HY_MAX_METRICS && model->metrics[i].name; i++) {
        buffer_printf(text, "%s", i ? "" : "\nMetrics:\n");
        if (!model->metrics[i].hidden)
            add_named(text, model->metrics[i].name, model->metrics[i].help);
    }
}

static int run(const arguments *given, fault *error) {
    if (!given->operand_count) {
        for (const hy_model *const *model = bundled_models; *model; model++)
            printf("%-10s %s\n", (*model)->name, or_nothing((*model)->help));
        return 0;
    }
    scenario *chosen = scenario_open(given->operands[0], error);
    const hy_model *model = chosen ? model_of_scenario(chosen, terminal_notices(), error) : NULL;
    scenario_free(chosen);
    buffer text = {0};
    if (model)
        describe(&text, model);
    if (text.failed)
        fault_out_of_memory(error);
    else if (model)
        fputs(text.data, stdout);
    buffer_free(&text);
    return 0;
}

const command models_command = {
    .name = "models",
    .operands = "[MODEL|SCENARIO]",
    .most = 1,
    .summary = "List the bundled models, or one model's parameters, fields and metrics.",
    .run = run,
};
