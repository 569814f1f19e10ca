#include "observer/picture/canvas.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

static uint8_t *row_of(const canvas *sheet, int y) {
    return sheet->pixels + (size_t)y * (size_t)sheet->width;
}

static void fill_span(canvas *sheet, int y, int left, int right, uint8_t pixel) {
    if (right == left + 1)
        row_of(sheet, y)[left] = pixel;
    else if (right > left)
        memset(row_of(sheet, y) + left, pixel, (size_t)(right - left));
}

void canvas_box(canvas *sheet, spot from, spot to, uint8_t pixel) {
    int left = pixel_from(from.x, sheet->width), right = pixel_from(to.x, sheet->width);
    for (int y = pixel_from(from.y, sheet->height), end = pixel_from(to.y, sheet->height); y < end; y++)
        fill_span(sheet, y, left, right, pixel);
}

void canvas_hexagon(canvas *sheet, spot middle, double width, uint8_t pixel) {
    double radius = width / sqrt(3);
    int end = pixel_from(middle.y + radius, sheet->height);
    for (int y = pixel_from(middle.y - radius, sheet->height); y < end; y++) {
        double half = fmin(width / 2, (radius - fabs(y + 0.5 - middle.y)) * sqrt(3));
        fill_span(sheet, y, pixel_from(middle.x - half, sheet->width),
                  pixel_from(middle.x + half, sheet->width), pixel);
    }
}

/* `depth` is how far the pixel's middle lies inside a shape. A faint edge does not cut into another shape. */
static void cover(uint8_t *pixel, double depth, int ink) {
    int strength = depth >= 0.375 ? 3 : (int)(4 * depth + 2.5) - 1;
    if (strength >= 0 && (*pixel < PIXEL_INK || strength >= 2 || strength > (*pixel & 3)))
        *pixel = (uint8_t)(PIXEL_INK + 4 * ink + strength);
}

typedef struct {
    int left, right, top, bottom;
} area;

static area around(const canvas *sheet, spot middle, double reach) {
    return (area){pixel_from(middle.x - reach, sheet->width), pixel_from(middle.x + reach, sheet->width),
                  pixel_from(middle.y - reach, sheet->height), pixel_from(middle.y + reach, sheet->height)};
}

void canvas_disc(canvas *sheet, spot middle, double radius, int ink) {
    area box = around(sheet, middle, radius + 0.5);
    for (int y = box.top; y < box.bottom; y++)
        for (int x = box.left; x < box.right; x++) {
            double dx = x + 0.5 - middle.x, dy = y + 0.5 - middle.y;
            cover(row_of(sheet, y) + x, radius - sqrt(dx * dx + dy * dy), ink);
        }
}

void canvas_dart(canvas *sheet, spot middle, spot heading, double radius, int ink) {
    area box = around(sheet, middle, 1.7 * radius + 1);
    for (int y = box.top; y < box.bottom; y++)
        for (int x = box.left; x < box.right; x++) {
            double dx = x + 0.5 - middle.x, dy = y + 0.5 - middle.y;
            double along = dx * heading.x + dy * heading.y, aside = fabs(dx * heading.y - dy * heading.x);
            double flank = 0.35 * (1.7 * radius - along) - 0.937 * aside;
            double tail = 0.88 * (along + 0.65 * radius) + 0.475 * aside;
            cover(row_of(sheet, y) + x, flank < tail ? flank : tail, ink);
        }
}

static void darken(canvas *sheet, int x, int y, double weight, double share) {
    if (x < 0 || y < 0 || x >= sheet->width || y >= sheet->height)
        return;
    uint8_t *pixel = row_of(sheet, y) + x;
    int level = *pixel + (int)(weight * share + 0.5);
    if (*pixel >= PIXEL_GROUND && *pixel <= PIXEL_LINKS)
        *pixel = (uint8_t)(level < PIXEL_LINKS ? level : PIXEL_LINKS);
    else if (*pixel >= PIXEL_INK && share >= 0.5)
        *pixel = PIXEL_LINKS - 3;
}

void canvas_link(canvas *sheet, spot from, spot to, double weight) {
    bool steep = fabs(to.y - from.y) > fabs(to.x - from.x);
    spot a = steep ? (spot){from.y, from.x} : from, b = steep ? (spot){to.y, to.x} : to;
    int length = steep ? sheet->height : sheet->width, breadth = steep ? sheet->width : sheet->height;
    double slope = (b.y - a.y) / (b.x - a.x);
    for (int at = pixel_from(fmin(a.x, b.x), length), end = pixel_from(fmax(a.x, b.x), length); at < end;
         at++) {
        double across = a.y + (at + 0.5 - a.x) * slope + 0.5;
        if (!(across >= 0 && across < breadth + 1))
            continue;
        int next = (int)across;
        double share = across - next;
        darken(sheet, steep ? next - 1 : at, steep ? at : next - 1, weight, 1 - share);
        darken(sheet, steep ? next : at, steep ? at : next, weight, share);
    }
}
