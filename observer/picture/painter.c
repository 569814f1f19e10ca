#include "observer/picture/painter.h"

#include "agents/field.h"
#include "observer/picture/palette.h"

#include <stdlib.h>

static void find_heading(painter *brush, int type) {
    static const char *const names[][2] = {{"dx", "dy"}, {"vx", "vy"}};
    const hy_field *fields = brush->rules->types[type].declared->fields;
    for (size_t at = 0; at < sizeof names / sizeof *names; at++)
        if (field_named(fields, names[at][0]) && field_named(fields, names[at][1]))
            for (int axis = 0; axis < 2; axis++)
                brush->heading[type][axis] = field_named(fields, names[at][axis]);
}

static void choose_inks(painter *brush) {
    const schema *rules = brush->rules;
    for (int type = 0, next = 0; type < rules->type_count; type++) {
        brush->first_ink[type] = next;
        bool on_ground = !rules->types[type].cells && !rules->layer_count;
        for (int colour = 0; colour < type_colour_count(&rules->types[type]); colour++, next++) {
            uint32_t rgb = type_colour(rules, type, colour).rgb;
            if (next < INKS)
                brush->inks[next] = on_ground ? visible_colour(rgb, brush->dark) : rgb;
        }
    }
}

static void choose_size(painter *brush, int64_t population, double density) {
    spot extent = map_extent(brush->rules);
    double scale = brush->view.scale;
    if (brush->rules->space.kind == SPACE_CONTINUOUS) {
        double spacing = sqrt(extent.x * extent.y / fmax(1, (double)population)) * scale;
        brush->radius = fmin(fmax(0.16 * spacing, fmin(0.3 * spacing, density)), 7 * density);
    } else {
        brush->squares = scale < 5;
        brush->radius = fmin(0.42 * scale, 24 * density);
    }
}

bool painter_begin(painter *brush, const schema *rules, viewport view, int64_t population, double density,
                   bool dark) {
    *brush = (painter){.rules = rules, .view = view, .dark = dark, .sheet = {view.width, view.height}};
    brush->sheet.pixels = calloc((size_t)view.width, (size_t)view.height);
    if (!brush->sheet.pixels)
        return false;
    canvas_box(&brush->sheet, viewport_spot(&view, (spot){0, 0}), viewport_spot(&view, map_extent(rules)),
               PIXEL_GROUND);
    choose_inks(brush);
    choose_size(brush, population, density);
    for (int type = 0; type < rules->type_count; type++)
        find_heading(brush, type);
    return true;
}

void painter_free(painter *brush) {
    free(brush->sheet.pixels);
    brush->sheet.pixels = NULL;
}

/* Large cells get a line between them. */
static void paint_cell(painter *brush, spot middle, int ink) {
    double width = brush->view.scale, inner = width >= 16 ? width - 1 : width + 1e-6;
    if (brush->rules->space.hexagons)
        canvas_hexagon(&brush->sheet, middle, inner, ink_pixel(ink));
    else
        canvas_box(&brush->sheet, (spot){middle.x - width / 2, middle.y - width / 2},
                   (spot){middle.x - width / 2 + inner, middle.y - width / 2 + inner}, ink_pixel(ink));
}

static bool heading_of(const painter *brush, int type, const void *state, spot *heading) {
    if (!brush->heading[type][0] || brush->radius < 2)
        return false;
    spot way = {field_real(brush->heading[type][0], state, 0), field_real(brush->heading[type][1], state, 0)};
    double length = sqrt(way.x * way.x + way.y * way.y);
    *heading = (spot){way.x / length, way.y / length};
    return length > 0 && isfinite(length);
}

void paint_agent(painter *brush, int type, spot place, const void *state, int ink) {
    canvas *sheet = &brush->sheet;
    spot at = viewport_spot(&brush->view, place), heading;
    if (brush->rules->types[type].cells || (brush->squares && brush->view.scale >= 1))
        paint_cell(brush, at, ink);
    else if (brush->radius < 0.9 && at.x >= 0 && at.y >= 0 && at.x < sheet->width && at.y < sheet->height)
        sheet->pixels[(size_t)at.y * (size_t)sheet->width + (size_t)at.x] = ink_pixel(ink);
    else if (heading_of(brush, type, state, &heading))
        canvas_dart(sheet, at, heading, brush->radius, ink);
    else
        canvas_disc(sheet, at, brush->radius, ink);
}

void paint_link(painter *brush, spot from, spot to, double weight) {
    const space *world = &brush->rules->space;
    spot extent = map_extent(brush->rules), way = {to.x - from.x, to.y - from.y};
    if (world->torus)
        way = (spot){torus_difference(way.x, extent.x), torus_difference(way.y, extent.y)};
    const viewport *view = &brush->view;
    canvas_link(&brush->sheet, viewport_spot(view, from),
                viewport_spot(view, (spot){from.x + way.x, from.y + way.y}), weight);
    if (fabs(from.x + way.x - to.x) + fabs(from.y + way.y - to.y) > 0.25 * fmin(extent.x, extent.y))
        canvas_link(&brush->sheet, viewport_spot(view, (spot){to.x - way.x, to.y - way.y}),
                    viewport_spot(view, to), weight);
}

static void choose_layer_range(painter *brush, const double *values) {
    double low = brush->layer->min, high = brush->layer->max;
    if (!(low < high && isfinite(high - low))) {
        low = high = 0;
        for (int64_t cell = 0; cell < space_cells(&brush->rules->space); cell++)
            if (isfinite(values[cell])) {
                low = values[cell] < low ? values[cell] : low;
                high = values[cell] > high ? values[cell] : high;
            }
    }
    brush->layer_low = low;
    brush->layer_high = high;
}

void paint_layer(painter *brush, int layer, const double *values) {
    brush->layer = &brush->rules->model->layers[layer];
    choose_layer_range(brush, values);
    const viewport *view = &brush->view;
    double factor = (LAYER_SHADES - 1) / (brush->layer_high - brush->layer_low), unit = 1 / view->scale;
    uint8_t *pixel = brush->sheet.pixels;
    for (int y = 0; y < view->height; y++)
        for (int x = 0; x < view->width; x++, pixel++) {
            if (*pixel < PIXEL_GROUND || *pixel > PIXEL_GROUND + 1)
                continue;
            hy_cell cell = map_cell_at(
                brush->rules, (spot){view->corner.x + (x + 0.5) * unit, view->corner.y + (y + 0.5) * unit});
            if (cell != HY_NOWHERE)
                *pixel = (uint8_t)(PIXEL_LAYER +
                                   pixel_from((values[cell] - brush->layer_low) * factor, LAYER_SHADES - 1));
        }
}

bool painter_encode(painter *brush, encoding form, buffer *file) {
    palette_fill(&brush->sheet, brush->inks, brush->layer, brush->dark);
    return canvas_encode(&brush->sheet, form, file);
}
