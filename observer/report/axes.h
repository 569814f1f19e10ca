/* What all charts share: the figure, scales with round ticks, and labels. */
#pragma once

#include "observer/report/chart.h"

enum { CHART_WIDTH = 540, LETTER_WIDTH = 7 };

typedef struct {
    double low, high; /* values */
    double from, to;  /* their places in the picture */
    double tick;
} scale;

scale scale_empty(void);
void scale_include(scale *along, double value, double margin);
/* Call it once all values are in. With `rounded` the ends move out to ticks. */
void scale_fit(scale *along, double from, double to, bool rounded);
double scale_place(const scale *along, double value);
/* The room that the longest tick label takes. */
double scale_label_width(const scale *along);
/* Grid lines with labels, reaching across the picture from `near`, where the labels are, to `far`. */
void scale_draw_x(buffer *page, const scale *along, double near, double far, const char *name);
void scale_draw_y(buffer *page, const scale *along, double near, double far);

void figure_begin(buffer *page, chart_labels labels, double height);
/* `anchor` is start, middle or end. Text of more than `most` bytes is cut short. */
void figure_label(buffer *page, double x, double y, const char *anchor, const char *text, size_t most);
void figure_end(buffer *page, const chart_series *legend, size_t count);
