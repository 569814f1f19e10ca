#include "observer/report/axes.h"
#include "observer/report/page.h"
#include "observer/report/table.h"

#include <math.h>

enum { HEIGHT = 340, TOP = 26, BOTTOM = HEIGHT - 42, LONGEST_NAME = 18, KEY_STEPS = 32 };

typedef struct {
    double left, right, cell_width, cell_height;
    scale values;
} map_layout;

/* From dark blue through green to yellow, ever lighter, so that it also reads in grey. */
static unsigned shade(double share) {
    static const double stops[][3] = {
        {38, 24, 95}, {44, 92, 150}, {30, 150, 140}, {120, 202, 92}, {250, 232, 70}};
    double place = fmin(3.9999, share * 4);
    int stop = (int)place;
    unsigned rgb = 0;
    for (int i = 0; i < 3; i++)
        rgb = rgb << 8 | (unsigned)(stops[stop][i] + (place - stop) * (stops[stop + 1][i] - stops[stop][i]));
    return rgb;
}

static double names_width(const char *const *names, size_t count) {
    double longest = 1;
    for (size_t i = 0; i < count; i++)
        longest = fmax(longest, fmin(LONGEST_NAME, (double)strlen(names[i])));
    return longest * LETTER_WIDTH;
}

static void begin_box(buffer *page, double x, double y, double width, double height, double share) {
    buffer_printf(page,
                  "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"#%06x\" "
                  "shape-rendering=\"crispEdges\">",
                  x, y, width + 0.2, height + 0.2, shade(share));
}

static void draw_cell(buffer *page, const heat_map *map, const map_layout *at, size_t row, size_t column) {
    double value = map->values[row * map->columns + column];
    if (!isfinite(value))
        return;
    begin_box(page, at->left + (double)column * at->cell_width, BOTTOM - (double)(row + 1) * at->cell_height,
              at->cell_width, at->cell_height, (BOTTOM - scale_place(&at->values, value)) / (BOTTOM - TOP));
    page_markup(page, "<title>");
    page_text(page, map->column_names[column]);
    page_markup(page, ", ");
    page_text(page, map->row_names[row]);
    buffer_printf(page, ": %s</title></rect>\n", readable(value).text);
}

static void draw_names(buffer *page, const heat_map *map, const map_layout *at) {
    size_t every = (size_t)ceil((names_width(map->column_names, map->columns) + 8) / at->cell_width);
    for (size_t i = 0; i < map->columns; i += every)
        figure_label(page, at->left + ((double)i + 0.5) * at->cell_width, BOTTOM + 16, "middle",
                     map->column_names[i], LONGEST_NAME);
    every = (size_t)ceil(18 / at->cell_height);
    for (size_t i = 0; i < map->rows; i += every)
        figure_label(page, at->left - 7, BOTTOM + 4 - ((double)i + 0.5) * at->cell_height, "end",
                     map->row_names[i], LONGEST_NAME);
}

static void draw_key(buffer *page, const scale *values) {
    double height = (double)(BOTTOM - TOP) / KEY_STEPS;
    scale_draw_y(page, values, CHART_WIDTH - 22, CHART_WIDTH - 18);
    for (int i = 0; i < KEY_STEPS; i++) {
        begin_box(page, CHART_WIDTH - 18, BOTTOM - (i + 1) * height, 14, height, (i + 0.5) / KEY_STEPS);
        page_markup(page, "</rect>");
    }
}

void chart_heat_map(buffer *page, chart_labels labels, const heat_map *map) {
    map_layout at = {.left = names_width(map->row_names, map->rows) + 12, .values = scale_empty()};
    for (size_t i = 0; i < map->rows * map->columns; i++)
        scale_include(&at.values, map->values[i], 0);
    scale_fit(&at.values, BOTTOM, TOP, false);
    at.right = CHART_WIDTH - 44 - scale_label_width(&at.values);
    at.cell_width = (at.right - at.left) / (double)map->columns;
    at.cell_height = (BOTTOM - TOP) / (double)map->rows;

    figure_begin(page, labels, HEIGHT);
    for (size_t i = 0; i < map->rows * map->columns; i++)
        draw_cell(page, map, &at, i / map->columns, i % map->columns);
    draw_names(page, map, &at);
    figure_label(page, 0, TOP - 9, "start", map->y_name, 60);
    figure_label(page, (at.left + at.right) / 2, BOTTOM + 34, "middle", labels.x_name, 60);
    draw_key(page, &at.values);
    figure_end(page, NULL, 0);
}
