#include "coordinator/checkpoints/layout.h"

enum { LINES_SHOWN = 5, LINE_SHOWN = 80 };

static void describe_type(const agent_type *type, int index, buffer *text) {
    static const char *const kinds[] = {
        [HY_BOOL] = "bool", [HY_SIGNED] = "int", [HY_UNSIGNED] = "uint", [HY_REAL] = "float", [HY_ID] = "id"};
    const hy_type *declared = type->declared;
    for (const hy_field *field = declared->fields; field < declared->fields + type->field_count; field++) {
        buffer_printf(text, "field %s.%s: %s%zu", declared->name, field->name, kinds[field->kind],
                      8 * field->size);
        if (field->length > 1)
            buffer_printf(text, "[%zu]", field->length);
        buffer_printf(text, " at byte %zu\n", field->offset);
    }
    buffer_printf(text, "type %d: %s, %zu bytes%s\n", index, declared->name, type->size,
                  type->cells ? ", one a cell" : "");
}

/* Whole numbers and bits, since a decimal point would depend on the locale. */
static void describe_length(double length, buffer *text) {
    uint64_t bits;
    memcpy(&bits, &length, sizeof bits);
    if (length == floor(length))
        buffer_printf(text, " %.0f", length);
    else
        buffer_printf(text, " %.0f+(%016llx)", floor(length), (unsigned long long)bits);
}

static void describe_world(const schema *rules, buffer *text) {
    const space *world = &rules->space;
    if (world->kind != SPACE_NONE) {
        buffer_printf(text, "space: %s", world->kind == SPACE_GRID ? "grid" : "continuous");
        describe_length(world->extent.x, text);
        describe_length(world->extent.y, text);
        if (world->extent.z > 0)
            describe_length(world->extent.z, text);
        buffer_printf(text, "%s%s%s\n", world->torus ? ", torus" : "", world->hexagons ? ", hexagons" : "",
                      world->exclusive ? ", exclusive" : "");
    }
    if (rules->network)
        buffer_printf(text, "network: %sdirected%s\n", rules->directed ? "" : "un",
                      rules->weighted ? ", weighted" : "");
}

bool layout_describe(const schema *rules, buffer *text) {
    const hy_model *model = rules->model;
    for (int i = 0; i < rules->type_count; i++)
        describe_type(&rules->types[i], i, text);
    describe_world(rules, text);
    for (int i = 0; i < rules->layer_count; i++)
        buffer_printf(text, "layer %d: %s\n", i, model->layers[i].name);
    for (int i = 0; i < rules->global_count; i++)
        buffer_printf(text, "global %d: %s\n", i, model->globals[i]);
    for (int i = 0; i < rules->metric_count; i++)
        buffer_printf(text, "metric %d: %s%s\n", i, model->metrics[i].name,
                      model->metrics[i].kind == HY_TOTAL ? ", a total" : "");
    return buffer_printf(text, "%s", "") && !text->failed;
}

static const char *next_line(const char *line) {
    line += strcspn(line, "\n");
    return line + (*line != 0);
}

static bool has_line(const char *text, const char *line, size_t length) {
    for (; *text; text = next_line(text))
        if (strcspn(text, "\n") == length && !memcmp(text, line, length))
            return true;
    return false;
}

/* Lists the first lines of `text` that `other` lacks. */
static void list_extra_lines(const char *owner, const char *text, const char *other, buffer *difference) {
    for (int shown = 0; *text && shown <= LINES_SHOWN; text = next_line(text)) {
        size_t length = strcspn(text, "\n");
        if (has_line(other, text, length))
            continue;
        if (!shown)
            buffer_printf(difference, "\n  only the %s has", owner);
        if (shown++ < LINES_SHOWN)
            buffer_printf(difference, "\n    %.*s", length < LINE_SHOWN ? (int)length : LINE_SHOWN, text);
        else
            buffer_printf(difference, "\n    and more");
    }
}

/* Some checkpoints call a C++ model's unsigned enum signed. The bytes are the same, so they still open. */
static bool respell(const char *saved, const char *now, buffer *text) {
    for (const char *line = saved; *line; line = next_line(line)) {
        size_t start = text->size;
        int length = (int)strcspn(line, "\n");
        const char *kind = memmem(line, (size_t)length, ": int", 5);
        int name = kind ? (int)(kind + 2 - line) : 0;
        if (!kind || !buffer_printf(text, "%.*su%.*s\n", name, line, length - name, line + name) ||
            !has_line(now, text->data + start, (size_t)length + 1)) {
            text->size = start;
            buffer_printf(text, "%.*s\n", length, line);
        }
    }
    return buffer_printf(text, "%s", "") && !text->failed;
}

bool layout_matches(const schema *rules, const char *saved, fault *error) {
    buffer now = {0}, then = {0}, difference = {0};
    bool matches = layout_describe(rules, &now) && respell(saved, now.data, &then);
    if (matches) {
        list_extra_lines("checkpoint", then.data, now.data, &difference);
        list_extra_lines("model", now.data, then.data, &difference);
    }
    if (!matches || difference.failed)
        matches = fault_out_of_memory(error);
    else if (difference.size)
        matches =
            fault_set(error, FAULT_INPUT, "the model's layout has changed; put it back, or start a new run%s",
                      difference.data);
    buffer_free(&now);
    buffer_free(&then);
    buffer_free(&difference);
    return matches;
}
