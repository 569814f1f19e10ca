/* Pictures of a scene. */
#pragma once

#include "observer/picture/colouring.h"
#include "observer/picture/layout.h"

typedef struct {
    viewport view;
    double density; /* as for painter_begin */
    bool dark, agents, links;
    int layer; /* or -1 */
    colouring scheme;
} snapshot_options;

/* The whole map in the model's colours, over the first layer. */
snapshot_options snapshot_plain(const schema *rules);
/* The caller frees the painter, also when this is false because memory ran out. `legend` may be NULL. */
bool snapshot_paint(painter *brush, const scene *world, layout *placing, snapshot_options options,
                    buffer *legend);
/* Adds a PNG file, as snapshot_plain has it. */
bool snapshot_png(const scene *world, layout *placing, buffer *file);
/* The agent that is drawn at a place or within `reach` of it, or NULL. */
const resident *snapshot_pick(const scene *world, const layout *placing, spot place, double reach);
