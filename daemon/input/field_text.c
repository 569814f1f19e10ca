#include "daemon/input/field_text.h"

#include "agents/field.h"
#include "daemon/input/number.h"
#include "daemon/input/spelling.h"
#include "observer/number.h"

#include <math.h>

static bool has_range(const hy_field *field) { return field->min != 0 || field->max != 0; }
static bool is_wide_unsigned(const hy_field *field) { return field->kind == HY_UNSIGNED && field->size == 8; }

static bool in_range(const hy_field *field, double value) {
    return !has_range(field) || (value >= field->min && value <= field->max) || value == field->initial;
}

static bool read_choice(const hy_field *field, void *owner, size_t index, const char *text) {
    int64_t place = choices_find(field->choices, text);
    char name[1];
    if (place < 0 && !(number_read_integer(text, &place) && choices_name(field->choices, place, name, 1)))
        return false;
    return field_set_integer(field, owner, index, place);
}

static bool read_value(const hy_field *field, void *owner, size_t index, const char *text) {
    bool truth;
    double real;
    int64_t whole;
    uint64_t bits;
    if (field->choices)
        return read_choice(field, owner, index, text);
    if (field->kind == HY_BOOL)
        return truth_read(text, &truth) && field_set_integer(field, owner, index, truth);
    if (field->kind == HY_REAL)
        return number_read_real(text, &real) && in_range(field, real) &&
               field_set_real(field, owner, index, real);
    if (is_wide_unsigned(field))
        return number_read_unsigned(text, &bits) && in_range(field, (double)bits) &&
               memcpy((char *)owner + field->offset + index * sizeof bits, &bits, sizeof bits);
    return number_read_integer(text, &whole) && in_range(field, (double)whole) &&
           (field->kind != HY_ID || whole >= HY_NOBODY) && field_set_integer(field, owner, index, whole);
}

bool field_read(const hy_field *field, void *owner, size_t index, const char *text, fault *error) {
    return read_value(field, owner, index, text) || field_refuse(field, text, error);
}

bool field_refuse(const hy_field *field, const char *text, fault *error) {
    buffer takes = {0};
    guess nearest = {.typed = text};
    field_describe(field, &takes);
    fault_set(error, FAULT_INPUT, "%s takes %s, not \"%.100s\"%s", field->name,
              takes.failed ? "another value" : takes.data, text, choices_guess(field->choices, &nearest));
    buffer_free(&takes);
    return false;
}

static void describe_range(const hy_field *field, buffer *text) {
    double min = has_range(field) ? field->min : -INFINITY, max = has_range(field) ? field->max : INFINITY;
    if (field->kind == HY_UNSIGNED)
        min = fmax(min, 0);
    if (field->kind != HY_REAL && field->size < 8) {
        double values = ldexp(1, 8 * (int)field->size - (field->kind != HY_UNSIGNED));
        min = fmax(min, -values);
        max = fmin(max, values - 1);
    }
    if (isfinite(min))
        buffer_printf(text, " from %.15g", min);
    if (isfinite(max))
        buffer_printf(text, " %s %.15g", isfinite(min) ? "to" : "up to", max);
}

void field_describe(const hy_field *field, buffer *text) {
    if (field->choices) {
        choices_describe(field->choices, text);
    } else if (field->kind == HY_BOOL) {
        buffer_printf(text, "true or false");
    } else if (field->kind == HY_ID) {
        buffer_printf(text, "an agent's id, or -1 for nobody");
    } else {
        buffer_printf(text, "a %snumber", field->kind == HY_REAL ? "" : "whole ");
        describe_range(field, text);
    }
}

static const char *spell_element(const hy_field *field, const void *owner, size_t index,
                                 char text[PLAIN_NUMBER_SIZE]) {
    if (field->kind == HY_REAL) {
        double value = field_real(field, owner, index);
        *(field->size == sizeof(float) ? print_float(text, (float)value) : print_double(text, value)) = 0;
        return text;
    }
    int64_t value = field_integer(field, owner, index);
    if (field->kind == HY_BOOL)
        return value ? "true" : "false";
    if (!choices_name(field->choices, value, text, PLAIN_NUMBER_SIZE))
        *(is_wide_unsigned(field) ? print_unsigned(text, (uint64_t)value) : print_signed(text, value)) = 0;
    return text;
}

void field_spell(const hy_field *field, const void *owner, buffer *text) {
    char element[PLAIN_NUMBER_SIZE];
    for (size_t i = 0; i < field->length; i++)
        buffer_printf(text, "%s%s", i ? "," : "", spell_element(field, owner, i, element));
}
