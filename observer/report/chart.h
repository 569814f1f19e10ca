/* Charts as inline SVG, each added to a report's page as a figure. Points that are not finite are left out.
 */
#pragma once

#include "runtime/buffer.h"

enum { CHART_COLOURS = 8 };

typedef struct {
    double x, y;
    double margin; /* of y, either way; NaN for none */
} chart_point;

typedef enum { SERIES_CURVE, SERIES_MARKED_CURVE, SERIES_CLOUD } series_style;

typedef struct {
    const char *name; /* for the legend, or NULL */
    const chart_point *points;
    size_t count;
    series_style style;
    int colour;
} chart_series;

typedef struct {
    const char *title, *detail, *x_name;
} chart_labels;

/* Lines with a band for the margin. */
void chart_curves(buffer *page, chart_labels labels, const chart_series *series, size_t count);

typedef struct {
    const char *name;
    double value, margin;
    int colour;
} chart_row;

/* One named row each: a dot with its interval or, with `bars`, a bar from zero. */
void chart_rows(buffer *page, chart_labels labels, const chart_row *rows, size_t count, bool bars);

typedef struct {
    const char *y_name;
    size_t columns, rows;
    const char *const *column_names, *const *row_names;
    const double *values; /* [row][column], the first row at the bottom */
} heat_map;

void chart_heat_map(buffer *page, chart_labels labels, const heat_map *map);
