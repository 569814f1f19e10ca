#include "observer/report/chart.h"

#include "observer/report/axes.h"
#include "observer/report/page.h"
#include "observer/report/table.h"

#include <math.h>

enum { HEIGHT = 300, TOP = 12, BELOW = 42, RIGHT = CHART_WIDTH - 26, ROW_HEIGHT = 26, LONGEST_NAME = 36 };

typedef struct {
    scale x, y;
} plot;

static bool drawable(const chart_point *point) { return isfinite(point->x) && isfinite(point->y); }

static void begin_colour(buffer *page, int colour) {
    buffer_printf(page, "<g style=\"color:var(--s%d)\">", colour % CHART_COLOURS);
}

/* `side` is 0 for the value, and 1 or -1 for an edge of its band. */
static void add_vertex(buffer *page, const plot *area, const chart_point *point, int side) {
    double y = point->y + (isfinite(point->margin) ? side * point->margin : 0);
    buffer_printf(page, "%.1f,%.1f ", scale_place(&area->x, point->x), scale_place(&area->y, y));
}

static void draw_stretch(buffer *page, const plot *area, const chart_point *points, size_t count) {
    page_markup(page, "<polygon class=\"band\" points=\"");
    for (size_t i = 0; i < count; i++)
        add_vertex(page, area, &points[i], 1);
    for (size_t i = count; i-- > 0;)
        add_vertex(page, area, &points[i], -1);
    page_markup(page, "\"/><polyline class=\"line\" points=\"");
    for (size_t i = 0; i < count; i++)
        add_vertex(page, area, &points[i], 0);
    page_markup(page, "\"/>\n");
}

static void draw_dot(buffer *page, const plot *area, const chart_point *point, bool faint) {
    buffer_printf(page, "<circle class=\"%s\" cx=\"%.1f\" cy=\"%.1f\" r=\"%d\">", faint ? "cloud" : "dot",
                  scale_place(&area->x, point->x), scale_place(&area->y, point->y), faint ? 2 : 3);
    if (!faint)
        buffer_printf(page, "<title>%.10g: %s</title>", point->x,
                      readable_interval(point->y, point->margin).text);
    page_markup(page, "</circle>");
}

static void draw_series(buffer *page, const plot *area, const chart_series *series) {
    begin_colour(page, series->colour);
    for (size_t from = 0, to; from < series->count; from = to + 1) {
        for (to = from; to < series->count && drawable(&series->points[to]);)
            to++;
        if (to > from + 1 && series->style != SERIES_CLOUD)
            draw_stretch(page, area, series->points + from, to - from);
        for (size_t i = from; i < to && (series->style != SERIES_CURVE || to == from + 1); i++)
            draw_dot(page, area, &series->points[i], series->style == SERIES_CLOUD);
    }
    page_markup(page, "</g>\n");
}

static plot fit_plot(const chart_series *series, size_t count) {
    plot area = {scale_empty(), scale_empty()};
    bool negative = false;
    for (const chart_series *one = series; one < series + count; one++)
        for (const chart_point *point = one->points; point < one->points + one->count; point++) {
            scale_include(&area.x, point->x, 0);
            scale_include(&area.y, point->y, point->margin);
            negative |= point->y < 0;
        }
    if (!negative)
        area.y.low = fmax(area.y.low, 0);
    scale_fit(&area.y, HEIGHT - BELOW, TOP, true);
    scale_fit(&area.x, scale_label_width(&area.y) + 12, RIGHT, false);
    return area;
}

void chart_curves(buffer *page, chart_labels labels, const chart_series *series, size_t count) {
    plot area = fit_plot(series, count);
    figure_begin(page, labels, HEIGHT);
    scale_draw_x(page, &area.x, area.y.from, area.y.to, labels.x_name);
    scale_draw_y(page, &area.y, area.x.from, area.x.to);
    for (size_t i = 0; i < count; i++)
        draw_series(page, &area, &series[i]);
    figure_end(page, series, count);
}

static void draw_row(buffer *page, const scale *along, const chart_row *row, double y, bool bar) {
    double x = scale_place(along, row->value), margin = isfinite(row->margin) ? row->margin : 0;
    begin_colour(page, row->colour);
    page_element(page, "title", readable_interval(row->value, row->margin).text);
    if (bar)
        buffer_printf(page, "<path class=\"dot\" d=\"M%.1f %.1fH%.1fv14H%.1fz\"/>", along->from, y - 7, x,
                      along->from);
    else
        buffer_printf(page, "<circle class=\"dot\" cx=\"%.1f\" cy=\"%.1f\" r=\"4.5\"/>", x, y);
    buffer_printf(page, "<path class=\"line\" d=\"M%.1f %.1fH%.1f\"/></g>\n",
                  scale_place(along, row->value - margin), y, scale_place(along, row->value + margin));
}

void chart_rows(buffer *page, chart_labels labels, const chart_row *rows, size_t count, bool bars) {
    scale along = scale_empty();
    double longest = 0;
    for (size_t i = 0; i < count; i++) {
        scale_include(&along, rows[i].value, rows[i].margin);
        longest = fmax(longest, fmin(LONGEST_NAME, (double)strlen(rows[i].name)));
    }
    if (bars)
        along.low = 0;
    double spacing = fmin(41, fmax(ROW_HEIGHT, (HEIGHT - TOP - BELOW) / (double)count));
    double bottom = TOP + (double)count * spacing;
    scale_fit(&along, longest * LETTER_WIDTH + 16, RIGHT, true);
    figure_begin(page, labels, bottom + BELOW);
    scale_draw_x(page, &along, bottom, TOP, labels.x_name);
    for (size_t i = 0; i < count; i++) {
        double y = TOP + ((double)i + 0.5) * spacing;
        figure_label(page, along.from - 10, y + 4, "end", rows[i].name, LONGEST_NAME);
        if (isfinite(rows[i].value))
            draw_row(page, &along, &rows[i], y, bars);
    }
    figure_end(page, NULL, 0);
}
