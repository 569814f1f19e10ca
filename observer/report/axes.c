#include "observer/report/axes.h"

#include "observer/report/page.h"
#include "observer/report/table.h"

#include <math.h>
#include <stdio.h>

enum { MOST_TICKS = 12 };

scale scale_empty(void) { return (scale){.low = INFINITY, .high = -INFINITY}; }

void scale_include(scale *along, double value, double margin) {
    if (!isfinite(value))
        return;
    double reach = isfinite(margin) ? margin : 0;
    along->low = fmax(-1e300, fmin(along->low, value - reach));
    along->high = fmin(1e300, fmax(along->high, value + reach));
}

static double round_tick(double least) {
    double power = pow(10, floor(log10(least))), leading = least / power;
    return power * (leading <= 1 ? 1 : leading <= 2 ? 2 : leading <= 5 ? 5 : 10);
}

void scale_fit(scale *along, double from, double to, bool rounded) {
    if (along->low > along->high)
        along->low = along->high = 0;
    if (along->high - along->low <= fabs(along->high) * 1e-9 + 1e-300) {
        double room = fabs(along->high) > 1e-290 ? fabs(along->high) / 10 : 1;
        along->low -= room;
        along->high += room;
    }
    along->tick = round_tick((along->high - along->low) / 6);
    if (rounded) {
        along->low = floor(along->low / along->tick) * along->tick;
        along->high = ceil(along->high / along->tick) * along->tick;
    }
    along->from = from;
    along->to = to;
}

double scale_place(const scale *along, double value) {
    double share = fmin(1, fmax(0, (value - along->low) / (along->high - along->low)));
    return along->from + share * (along->to - along->from);
}

/* NaN past the last. */
static double tick_value(const scale *along, int index) {
    double value = (ceil(along->low / along->tick - 1e-6) + index) * along->tick;
    return index < MOST_TICKS && value <= along->high + along->tick * 1e-6 ? value + 0.0 : NAN;
}

static phrase tick_label(const scale *along, double value) {
    phrase label = readable(value);
    if (along->tick < 1)
        snprintf(label.text, sizeof label.text, "%.11g", value);
    return label;
}

double scale_label_width(const scale *along) {
    double widest = 0, value;
    for (int i = 0; !isnan(value = tick_value(along, i)); i++)
        widest = fmax(widest, (double)strlen(tick_label(along, value).text) * LETTER_WIDTH);
    return widest;
}

void scale_draw_x(buffer *page, const scale *along, double near, double far, const char *name) {
    double spacing = (along->to - along->from) * along->tick / (along->high - along->low), value;
    int every = (int)ceil((scale_label_width(along) + 8) / spacing);
    for (int i = 0; !isnan(value = tick_value(along, i)); i++) {
        double x = scale_place(along, value);
        buffer_printf(page, "<path class=\"grid\" d=\"M%.1f %.1fV%.1f\"/>", x, near, far);
        if (i % every == 0)
            figure_label(page, x, near + 16, "middle", tick_label(along, value).text, 24);
    }
    figure_label(page, (along->from + along->to) / 2, near + 34, "middle", name, 60);
}

void scale_draw_y(buffer *page, const scale *along, double near, double far) {
    double value;
    for (int i = 0; !isnan(value = tick_value(along, i)); i++) {
        double y = scale_place(along, value);
        buffer_printf(page, "<path class=\"grid\" d=\"M%.1f %.1fH%.1f\"/>", near, y, far);
        figure_label(page, near - 7, y + 4, "end", tick_label(along, value).text, 24);
    }
}

void figure_begin(buffer *page, chart_labels labels, double height) {
    page_markup(page, "<figure><figcaption>");
    page_text(page, labels.title);
    page_element(page, "small", labels.detail);
    buffer_printf(page, "</figcaption><svg viewBox=\"0 0 %d %.0f\" role=\"img\" aria-label=\"", CHART_WIDTH,
                  height);
    page_text(page, labels.title);
    page_markup(page, "\">\n");
}

void figure_label(buffer *page, double x, double y, const char *anchor, const char *text, size_t most) {
    size_t length = strlen(text);
    /* The end is kept, since that is where paths and settings differ. */
    const char *shown = length > most ? text + length - most + 1 : text;
    while ((*shown & 0xc0) == 0x80)
        shown++;
    buffer_printf(page, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%s", x, y, anchor,
                  shown == text ? "" : "…");
    page_text(page, shown);
    page_markup(page, "</text>\n");
}

void figure_end(buffer *page, const chart_series *legend, size_t count) {
    page_markup(page, "</svg><div class=\"legend\">");
    for (size_t i = 0; i < count; i++) {
        if (!legend[i].name)
            continue;
        buffer_printf(page, "<span><i style=\"color:var(--s%d)\"></i>", legend[i].colour % CHART_COLOURS);
        page_text(page, legend[i].name);
        page_markup(page, "</span>");
    }
    page_markup(page, "</div></figure>\n");
}
