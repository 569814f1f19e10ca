/* What the colours of agents stand for in one picture, and the legend that says so. */
#pragma once

#include "observer/picture/painter.h"
#include "observer/scene.h"

typedef enum { BY_MODEL, BY_NODE, BY_LEAD, BY_FIELD } colour_source;

/* Set the first three members and zero the rest. */
typedef struct {
    colour_source source;
    const char *field;
    size_t element; /* of an array */

    const hy_field *fields[HY_MAX_TYPES];
    const char *choices; /* of a field that has categories */
    double low, high;
    int64_t counts[INKS];
} colouring;

/* Finds the range of values, and sets the painter's inks. */
void colouring_prepare(colouring *scheme, const scene *world, painter *brush);
/* Also counts the agent, for the legend. */
int colouring_ink(colouring *scheme, const scene *world, const painter *brush, const resident *one);
/* Adds JSON: "items" with name, colour and count; a "scale" and a "layer" with low, high and colours. */
void colouring_legend(const colouring *scheme, const scene *world, const painter *brush, buffer *out);
