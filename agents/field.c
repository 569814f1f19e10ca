#include "agents/field.h"

#include <float.h>
#include <math.h>
#include <string.h>
#include <strings.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "states are stored and sent as little-endian bytes");

int field_count(const hy_field fields[HY_MAX_FIELDS]) {
    int count = 0;
    while (count < HY_MAX_FIELDS && fields[count].name)
        count++;
    return count;
}

const hy_field *field_named(const hy_field fields[HY_MAX_FIELDS], const char *name) {
    for (int i = 0; i < HY_MAX_FIELDS && fields[i].name; i++)
        if (strcasecmp(fields[i].name, name) == 0)
            return &fields[i];
    return NULL;
}

static size_t place_of(const hy_field *field, size_t index) { return field->offset + index * field->size; }
static bool is_signed(const hy_field *field) { return field->kind == HY_SIGNED || field->kind == HY_ID; }

int64_t field_integer(const hy_field *field, const void *owner, size_t index) {
    if (field->kind == HY_REAL) {
        double value = field_real(field, owner, index);
        return fabs(value) < 0x1p63 ? (int64_t)value : 0;
    }
    uint64_t bits = 0;
    memcpy(&bits, (const char *)owner + place_of(field, index), field->size);
    uint64_t sign = is_signed(field) ? UINT64_C(1) << (8 * field->size - 1) : 0;
    return (int64_t)((bits ^ sign) - sign);
}

double field_real(const hy_field *field, const void *owner, size_t index) {
    const char *place = (const char *)owner + place_of(field, index);
    if (field->kind != HY_REAL) {
        int64_t value = field_integer(field, owner, index);
        return is_signed(field) ? (double)value : (double)(uint64_t)value;
    }
    float narrow;
    double wide;
    if (field->size == sizeof narrow) {
        memcpy(&narrow, place, sizeof narrow);
        return narrow;
    }
    memcpy(&wide, place, sizeof wide);
    return wide;
}

bool field_set_integer(const hy_field *field, void *owner, size_t index, int64_t value) {
    if (field->kind == HY_REAL)
        return field_set_real(field, owner, index, (double)value);
    int bits = field->kind == HY_BOOL ? 1 : 8 * (int)field->size - is_signed(field);
    int64_t most = bits >= 63 ? INT64_MAX : (INT64_C(1) << bits) - 1;
    if (value > most || value < (is_signed(field) ? -most - 1 : 0))
        return false;
    memcpy((char *)owner + place_of(field, index), &value, field->size);
    return true;
}

bool field_set_real(const hy_field *field, void *owner, size_t index, double value) {
    char *place = (char *)owner + place_of(field, index);
    if (field->kind != HY_REAL)
        return value == floor(value) && value >= -0x1p63 && value < 0x1p63 &&
               field_set_integer(field, owner, index, (int64_t)value);
    if (field->size == sizeof value) {
        memcpy(place, &value, sizeof value);
        return true;
    }
    if (isfinite(value) && fabs(value) > FLT_MAX)
        return false;
    float narrow = (float)value;
    memcpy(place, &narrow, sizeof narrow);
    return true;
}

void fields_initialise(const hy_field fields[HY_MAX_FIELDS], void *owner, size_t size) {
    memset(owner, 0, size);
    for (int i = 0; i < HY_MAX_FIELDS && fields[i].name; i++)
        for (size_t index = 0; index < fields[i].length; index++)
            field_set_real(&fields[i], owner, index, fields[i].initial);
}
