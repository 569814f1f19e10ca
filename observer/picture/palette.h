/* Colours, as 0xRRGGBB. Those that Hyla chooses stay apart under the common kinds of colour blindness. */
#pragma once

#include "agents/schema.h"
#include "observer/picture/canvas.h"

/* For things with no order. */
uint32_t category_colour(int index);
/* For amounts; `share` is from 0 to 1. */
uint32_t amount_colour(double share);
uint32_t layer_colour(const hy_layer *layer, double share, bool dark);
/* Lightens or darkens a colour that would not show against the ground. */
uint32_t visible_colour(uint32_t rgb, bool dark);

/* How many lines a type has in the legend: at least one. */
int type_colour_count(const agent_type *type);
/* A type that declares no colours has one, with its own name. */
hy_colour type_colour(const schema *rules, int type, int index);
/* An agent's line in its type's legend. */
int agent_colour(const schema *rules, int type, const void *state);

/* Gives every pixel value its colour. `layer` may be NULL. */
void palette_fill(canvas *sheet, const uint32_t inks[INKS], const hy_layer *layer, bool dark);
