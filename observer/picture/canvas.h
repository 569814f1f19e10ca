/* A picture with one byte a pixel, which is a third of the work to fill, compress and decode. */
#pragma once

#include <stdint.h>

/* What a pixel holds. Each ink, the colour of some agents, comes in four strengths for smooth edges. */
enum {
    PIXEL_OUTSIDE,
    PIXEL_GROUND,
    PIXEL_LINKS = 15, /* from the ground up to here, ever more links */
    PIXEL_LAYER,
    LAYER_SHADES = 48,
    PIXEL_INK = PIXEL_LAYER + LAYER_SHADES,
    INKS = 48
};

typedef struct {
    int width, height;
    uint8_t *pixels;
    uint32_t palette[256];
} canvas;

/* Positions are in pixels, and may lie anywhere. */
typedef struct {
    double x, y;
} spot;

static inline uint8_t ink_pixel(int ink) { return (uint8_t)(PIXEL_INK + 4 * ink + 3); }

/* The first pixel whose middle is at or past `position`, from 0 to `limit`. */
static inline int pixel_from(double position, int limit) {
    return !(position > 0) ? 0 : position >= limit ? limit : (int)(position + 0.4999999);
}

/* Fills the pixels whose middles lie in the box. */
void canvas_box(canvas *sheet, spot from, spot to, uint8_t pixel);
/* With a corner at the top; `width` is between its sides. */
void canvas_hexagon(canvas *sheet, spot middle, double width, uint8_t pixel);
void canvas_disc(canvas *sheet, spot middle, double radius, int ink);
/* An arrowhead. `heading` has length 1. */
void canvas_dart(canvas *sheet, spot middle, spot heading, double radius, int ink);
/* Darkens the ground along a line, by up to `weight` of the PIXEL_LINKS levels. Over cells' agents it is
 * solid. */
void canvas_link(canvas *sheet, spot from, spot to, double weight);
