#include "observer/feed/description.h"

#include "agents/field.h"
#include "observer/picture/palette.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { LARGEST_STATE = 1 << 21 };
#define MOST_CELLS (INT64_C(1) << 40)

static const char *const space_kinds[] = {"none", "grid", "continuous"};

/* In NumPy's spelling. */
static void print_dtype(const hy_field *field, char text[4]) {
    text[0] = '<';
    text[1] = "?biufi"[field->kind];
    text[2] = (char)('0' + field->size);
    text[3] = '\0';
}

static void pack_space(buffer *out, const space *world) {
    pack_key(out, "space");
    pack_map(out, 8);
    pack_text(out, "kind", space_kinds[world->kind]);
    pack_real(out, "width", world->extent.x);
    pack_real(out, "height", world->extent.y);
    pack_real(out, "depth", world->extent.z);
    pack_integer(out, "columns", world->columns);
    pack_integer(out, "rows", world->rows);
    pack_flag(out, "torus", world->torus);
    pack_flag(out, "hexagons", world->hexagons);
}

static void pack_field(buffer *out, const hy_field *field) {
    char dtype[4];
    print_dtype(field, dtype);
    pack_map(out, 6);
    pack_text(out, "name", field->name);
    pack_text(out, "dtype", dtype);
    pack_integer(out, "length", (int64_t)field->length);
    pack_flag(out, "id", field->kind == HY_ID);
    pack_text(out, "choices", field->choices);
    pack_text(out, "help", field->help);
}

static void pack_type(buffer *out, const schema *rules, int index) {
    const agent_type *type = &rules->types[index];
    pack_map(out, 5);
    pack_text(out, "name", type->declared->name);
    pack_flag(out, "cells", type->cells);
    pack_flag(out, "placed", type->placed);
    pack_list(out, "fields", (size_t)type->field_count);
    for (int at = 0; at < type->field_count; at++)
        pack_field(out, &type->declared->fields[at]);
    pack_list(out, "colours", (size_t)type_colour_count(type));
    for (int at = 0; at < type_colour_count(type); at++) {
        pack_map(out, 2);
        pack_text(out, "name", type_colour(rules, index, at).name);
        pack_integer(out, "rgb", type_colour(rules, index, at).rgb);
    }
}

static void pack_layer(buffer *out, const hy_layer *layer) {
    pack_map(out, 6);
    pack_text(out, "name", layer->name);
    pack_text(out, "help", layer->help);
    pack_real(out, "min", layer->min);
    pack_real(out, "max", layer->max);
    pack_integer(out, "low_rgb", layer->low_rgb);
    pack_integer(out, "high_rgb", layer->high_rgb);
}

static void pack_metrics(buffer *out, const schema *rules) {
    size_t shown = 0;
    for (int at = 0; at < rules->metric_count; at++)
        shown += !rules->metrics[at].declared->hidden;
    pack_list(out, "metrics", shown);
    for (int at = 0; at < rules->metric_count; at++)
        if (!rules->metrics[at].declared->hidden) {
            pack_map(out, 2);
            pack_text(out, "name", rules->metrics[at].declared->name);
            pack_text(out, "help", rules->metrics[at].declared->help);
        }
}

void description_pack(buffer *out, const schema *rules, const char *strategy, int64_t steps) {
    char seed[24];
    snprintf(seed, sizeof seed, "%" PRIu64, rules->seed);
    pack_map(out, 15);
    pack_text(out, "kind", "schema");
    pack_integer(out, "version", FEED_VERSION);
    pack_text(out, "model", rules->model->name);
    pack_text(out, "help", rules->model->help);
    pack_text(out, "strategy", strategy);
    pack_text(out, "seed", seed);
    pack_integer(out, "steps", steps);
    pack_integer(out, "founders", rules->founders);
    pack_flag(out, "network", rules->network);
    pack_flag(out, "directed", rules->directed);
    pack_flag(out, "weighted", rules->weighted);
    pack_space(out, &rules->space);
    pack_list(out, "types", (size_t)rules->type_count);
    for (int at = 0; at < rules->type_count; at++)
        pack_type(out, rules, at);
    pack_list(out, "layers", (size_t)rules->layer_count);
    for (int at = 0; at < rules->layer_count; at++)
        pack_layer(out, &rules->model->layers[at]);
    pack_metrics(out, rules);
}

/* Never NULL. */
static const char *keep_text(description *known, msgpack_object map, const char *key) {
    msgpack_object value = unpack_member(map, key);
    char *text = value.type == MSGPACK_OBJECT_STR ? strndup(value.via.str.ptr, value.via.str.size) : NULL;
    if (text && BUFFER_PUSH(char *, &known->names, text))
        return text;
    free(text);
    return "";
}

static bool unpack_space(space *world, msgpack_object map) {
    *world =
        (space){.torus = unpack_flag(map, "torus"),
                .hexagons = unpack_flag(map, "hexagons"),
                .extent = {unpack_real(map, "width"), unpack_real(map, "height"), unpack_real(map, "depth")},
                .columns = unpack_integer(map, "columns"),
                .rows = unpack_integer(map, "rows")};
    while (world->kind < SPACE_CONTINUOUS && !unpack_says(map, "kind", space_kinds[world->kind]))
        world->kind++;
    return world->columns >= 0 && world->rows >= 0 &&
           (double)world->columns * (double)world->rows <= MOST_CELLS &&
           (world->kind == SPACE_NONE ||
            (world->extent.x > 0 && world->extent.y > 0 && isfinite(world->extent.x + world->extent.y)));
}

static bool unpack_field(description *known, hy_field *field, size_t *size, msgpack_object map) {
    static const char kinds[] = "biuf";
    char dtype[8] = "";
    unpack_text(map, "dtype", dtype, sizeof dtype);
    const char *kind = dtype[1] ? strchr(kinds, dtype[1]) : NULL, *choices = keep_text(known, map, "choices");
    int64_t length = unpack_integer(map, "length");
    if (!kind || !dtype[2] || !strchr(*kind == 'f' ? "48" : "1248", dtype[2]) || length < 1 ||
        length > LARGEST_STATE)
        return false;
    *field = (hy_field){.name = keep_text(known, map, "name"),
                        .kind = (hy_field_kind)(HY_BOOL + (kind - kinds)),
                        .offset = *size,
                        .size = (size_t)(dtype[2] - '0'),
                        .length = (size_t)length,
                        .choices = *choices ? choices : NULL};
    *size += field->size * field->length;
    return *size <= LARGEST_STATE;
}

static bool find_axis(const schema *rules, const agent_type *type, const char *name, size_t *offset) {
    const hy_field *field = field_named(type->declared->fields, name);
    *offset = field ? field->offset : 0;
    return field && field->size == (rules->space.kind == SPACE_GRID ? sizeof(int) : sizeof(double));
}

static bool unpack_place(schema *rules, int index) {
    agent_type *type = &rules->types[index];
    if (type->cells)
        rules->cell_type = index;
    if (type->cells || !type->placed)
        return !type->cells || space_cells(&rules->space) > 0;
    return find_axis(rules, type, "x", &type->x) && find_axis(rules, type, "y", &type->y) &&
           (!(rules->space.extent.z > 0) || find_axis(rules, type, "z", &type->z));
}

static bool unpack_type(description *known, int index, msgpack_object map) {
    msgpack_object_array fields = unpack_list(map, "fields"), colours = unpack_list(map, "colours");
    if (fields.size > HY_MAX_FIELDS || colours.size > HY_MAX_COLOURS)
        return false;
    hy_type *declared = &known->model.types[index];
    declared->name = keep_text(known, map, "name");
    for (uint32_t at = 0; at < fields.size; at++)
        if (!unpack_field(known, &declared->fields[at], &declared->size, fields.ptr[at]))
            return false;
    for (uint32_t at = 0; at < colours.size; at++)
        declared->colours[at] = (hy_colour){keep_text(known, colours.ptr[at], "name"),
                                            (uint32_t)unpack_integer(colours.ptr[at], "rgb")};
    known->rules.types[index] = (agent_type){.declared = declared,
                                             .size = declared->size,
                                             .field_count = (int)fields.size,
                                             .cells = unpack_flag(map, "cells"),
                                             .placed = unpack_flag(map, "placed")};
    return unpack_place(&known->rules, index);
}

static hy_layer unpack_layer(description *known, msgpack_object map) {
    return (hy_layer){.name = keep_text(known, map, "name"),
                      .min = unpack_real(map, "min"),
                      .max = unpack_real(map, "max"),
                      .low_rgb = (uint32_t)unpack_integer(map, "low_rgb"),
                      .high_rgb = (uint32_t)unpack_integer(map, "high_rgb")};
}

static bool unpack_lists(description *known, msgpack_object message) {
    schema *rules = &known->rules;
    msgpack_object_array types = unpack_list(message, "types"), layers = unpack_list(message, "layers"),
                         metrics = unpack_list(message, "metrics");
    if (types.size > HY_MAX_TYPES || layers.size > HY_MAX_LAYERS || metrics.size > HY_MAX_METRICS ||
        (layers.size && !space_cells(&rules->space)))
        return false;
    for (; rules->type_count < (int)types.size; rules->type_count++)
        if (!unpack_type(known, rules->type_count, types.ptr[rules->type_count]))
            return false;
    for (; rules->layer_count < (int)layers.size; rules->layer_count++)
        known->model.layers[rules->layer_count] = unpack_layer(known, layers.ptr[rules->layer_count]);
    for (int at = 0; at < (int)metrics.size; at++) {
        known->model.metrics[at].name = keep_text(known, metrics.ptr[at], "name");
        rules->metrics[rules->metric_count++].declared = &known->model.metrics[at];
    }
    return true;
}

static bool unpack_all(description *known, msgpack_object message, fault *error) {
    if (unpack_integer(message, "version") != FEED_VERSION)
        return fault_set(error, FAULT_INPUT,
                         "its format has version %" PRId64
                         ", and this Hyla reads %d; use the release that made it",
                         unpack_integer(message, "version"), FEED_VERSION);
    known->model.name = keep_text(known, message, "model");
    known->rules.model = &known->model;
    known->rules.cell_type = -1;
    known->rules.founders = unpack_integer(message, "founders");
    known->rules.network = unpack_flag(message, "network");
    known->rules.directed = unpack_flag(message, "directed");
    known->rules.weighted = unpack_flag(message, "weighted");
    return (known->rules.founders >= 0 && known->rules.founders < FIRST_NEWBORN &&
            unpack_space(&known->rules.space, unpack_member(message, "space")) &&
            unpack_lists(known, message)) ||
           fault_set(error, FAULT_INPUT, "its schema is malformed");
}

description *description_unpack(msgpack_object message, fault *error) {
    description *known = calloc(1, sizeof *known);
    if (known ? unpack_all(known, message, error) : fault_out_of_memory(error))
        return known;
    description_free(known);
    return NULL;
}

void description_free(description *known) {
    if (!known)
        return;
    for (size_t at = 0; at < BUFFER_COUNT(char *, &known->names); at++)
        free(BUFFER_ITEMS(char *, &known->names)[at]);
    buffer_free(&known->names);
    free(known);
}
