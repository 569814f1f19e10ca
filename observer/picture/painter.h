/* Draws agents, links and a layer, in any order but for links, which come before the layer. */
#pragma once

#include "observer/picture/encoding.h"
#include "observer/picture/map.h"

typedef struct {
    const schema *rules;
    viewport view;
    bool dark;
    canvas sheet;
    uint32_t inks[INKS];
    int first_ink[HY_MAX_TYPES]; /* of each type's own colours */
    double radius;               /* of an agent, in pixels */
    bool squares;                /* agents fill their cells, being too small for a disc */
    const hy_field *heading[HY_MAX_TYPES][2];
    const hy_layer *layer; /* that was drawn, from `layer_low` to `layer_high` */
    double layer_low, layer_high;
} painter;

/* Starts with bare ground, and the model's colours as inks. `density` is the screen's pixels to a CSS pixel.
 * False if memory ran out. */
bool painter_begin(painter *brush, const schema *rules, viewport view, int64_t population, double density,
                   bool dark);
void painter_free(painter *brush);

static inline int painter_model_ink(const painter *brush, int type, int colour) {
    return (brush->first_ink[type] + colour) % INKS;
}

void paint_agent(painter *brush, int type, spot place, const void *state, int ink);
void paint_link(painter *brush, spot from, spot to, double weight);
void paint_layer(painter *brush, int layer, const double *values);
bool painter_encode(painter *brush, encoding form, buffer *file);
