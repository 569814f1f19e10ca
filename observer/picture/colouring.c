#include "observer/picture/colouring.h"

#include "agents/field.h"
#include "observer/json.h"
#include "observer/picture/palette.h"

#include <inttypes.h>
#include <stdio.h>

/* The last ink is for agents with no value. */
enum { NO_VALUE = INKS - 1, SCALE_STOPS = 9 };

static bool is_scale(const colouring *scheme) {
    return scheme->source == BY_LEAD || (scheme->source == BY_FIELD && !scheme->choices);
}

static double value_of(const colouring *scheme, const scene *world, const resident *one) {
    if (scheme->source == BY_NODE)
        return one->node % NO_VALUE;
    if (scheme->source == BY_LEAD)
        return (double)scene_step_of(world, one) - (double)world->step;
    const hy_field *field = scheme->fields[one->type];
    return field ? field_real(field, resident_state(one), scheme->element) : NAN;
}

static void find_fields(colouring *scheme, const schema *rules) {
    for (int type = 0; type < rules->type_count; type++) {
        const hy_field *field = field_named(rules->types[type].declared->fields, scheme->field);
        if (!field || scheme->element >= field->length)
            continue;
        scheme->fields[type] = field;
        scheme->choices = field->kind == HY_BOOL ? "false|true" : field->choices;
    }
}

static void find_range(colouring *scheme, const scene *world) {
    double low = INFINITY, high = -INFINITY;
    const resident *one;
    for (scene_walk walk = {0}; (one = scene_next(world, &walk));) {
        double value = value_of(scheme, world, one);
        low = value < low && isfinite(value) ? value : low;
        high = value > high && isfinite(value) ? value : high;
    }
    scheme->low = low <= high && scheme->source != BY_LEAD ? low : 0;
    scheme->high = low <= high ? high : 0;
}

void colouring_prepare(colouring *scheme, const scene *world, painter *brush) {
    if (scheme->source == BY_MODEL)
        return;
    if (scheme->source == BY_FIELD)
        find_fields(scheme, world->rules);
    if (is_scale(scheme))
        find_range(scheme, world);
    for (int ink = 0; ink < NO_VALUE; ink++)
        brush->inks[ink] = visible_colour(
            is_scale(scheme) ? amount_colour(ink / (NO_VALUE - 1.0)) : category_colour(ink), brush->dark);
    brush->inks[NO_VALUE] = brush->dark ? 0x4b5563 : 0xc4c9d1;
}

static int ink_of_value(const colouring *scheme, double value) {
    if (!is_scale(scheme))
        return value >= 0 && value < NO_VALUE ? (int)value : NO_VALUE;
    if (isnan(value))
        return NO_VALUE;
    return pixel_from((value - scheme->low) / (scheme->high - scheme->low) * (NO_VALUE - 1), NO_VALUE - 1);
}

int colouring_ink(colouring *scheme, const scene *world, const painter *brush, const resident *one) {
    int ink = scheme->source == BY_MODEL ? painter_model_ink(brush, one->type, one->colour)
                                         : ink_of_value(scheme, value_of(scheme, world, one));
    scheme->counts[ink]++;
    return ink;
}

static void add_item(buffer *out, const colouring *scheme, const painter *brush, int ink, const char *name) {
    char brief[64];
    snprintf(brief, sizeof brief, "%s", name);
    add_json_comma(out);
    buffer_printf(out, "{\"name\":");
    add_json_text(out, brief);
    buffer_printf(out, ",\"colour\":\"#%06x\",\"count\":%" PRId64 "}", brush->inks[ink] & 0xffffff,
                  scheme->counts[ink]);
}

static void add_model_items(buffer *out, const colouring *scheme, const painter *brush) {
    const schema *rules = brush->rules;
    for (int type = 0; type < rules->type_count; type++)
        for (int colour = 0; colour < type_colour_count(&rules->types[type]); colour++)
            if (brush->first_ink[type] + colour < INKS)
                add_item(out, scheme, brush, painter_model_ink(brush, type, colour),
                         type_colour(rules, type, colour).name);
}

static void add_items(buffer *out, const colouring *scheme, const scene *world, const painter *brush) {
    char name[64];
    for (int node = 0; scheme->source == BY_NODE && node < world->nodes && node < NO_VALUE; node++) {
        snprintf(name, sizeof name, "node %d", node);
        add_item(out, scheme, brush, node, name);
    }
    const char *choice = scheme->choices;
    for (int ink = 0; choice && ink < NO_VALUE; ink++) {
        size_t length = strcspn(choice, "|");
        snprintf(name, sizeof name, "%.*s", (int)length, choice);
        add_item(out, scheme, brush, ink, name);
        choice = choice[length] ? choice + length + 1 : NULL;
    }
    if (scheme->source == BY_MODEL)
        add_model_items(out, scheme, brush);
    else if (scheme->counts[NO_VALUE])
        add_item(out, scheme, brush, NO_VALUE, "no value");
}

/* Leaves the object open. */
static void add_scale(buffer *out, const char *key, double low, double high,
                      const uint32_t stops[SCALE_STOPS]) {
    add_json_key(out, key);
    buffer_printf(out, "{\"low\":");
    add_json_real(out, low);
    add_json_key(out, "high");
    add_json_real(out, high);
    buffer_printf(out, ",\"colours\":[");
    for (int at = 0; at < SCALE_STOPS; at++)
        buffer_printf(out, "%s\"#%06x\"", at ? "," : "", stops[at] & 0xffffff);
    buffer_printf(out, "]");
}

void colouring_legend(const colouring *scheme, const scene *world, const painter *brush, buffer *out) {
    uint32_t stops[SCALE_STOPS];
    buffer_printf(out, "{\"step\":%" PRId64 ",\"items\":[", world->step);
    add_items(out, scheme, world, brush);
    buffer_printf(out, "]");
    if (is_scale(scheme)) {
        for (int at = 0; at < SCALE_STOPS; at++)
            stops[at] = brush->inks[at * (NO_VALUE - 1) / (SCALE_STOPS - 1)];
        add_scale(out, "scale", scheme->low, scheme->high, stops);
        buffer_printf(out, ",\"counts\":[");
        for (int ink = 0; ink < NO_VALUE; ink++)
            buffer_printf(out, "%s%" PRId64, ink ? "," : "", scheme->counts[ink]);
        buffer_printf(out, "]}");
    }
    if (brush->layer) {
        for (int at = 0; at < SCALE_STOPS; at++)
            stops[at] = layer_colour(brush->layer, at / (SCALE_STOPS - 1.0), brush->dark);
        add_scale(out, "layer", brush->layer_low, brush->layer_high, stops);
        buffer_printf(out, "}");
    }
    buffer_printf(out, "}");
}
