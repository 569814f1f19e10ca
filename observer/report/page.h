/* The parts of report.html: one file, with no script and nothing to fetch. Each function adds to `page`;
 * check its `failed` at the end. Text is escaped, unless the parameter is called `markup`. */
#pragma once

#include "runtime/buffer.h"

#include <hyla/model.h>

void page_begin(buffer *page, const char *title, const char *subtitle);
/* Ends with the command that makes the report again, and the scenario it ran. */
void page_end(buffer *page, const char *command, const char *scenario);

void page_markup(buffer *page, const char *markup);
void page_text(buffer *page, const char *text);
/* <tag>text</tag> */
void page_element(buffer *page, const char *tag, const char *text);
/* Small print. */
void page_note(buffer *page, const char *text);

typedef enum { TONE_PLAIN, TONE_GOOD, TONE_ALERT, TONE_UNSURE } tone;

/* A finding: a coloured badge, a subject and a sentence. */
void page_verdict(buffer *page, tone colour, const char *badge, const char *subject, const char *sentence);

/* Pictures and charts go in a gallery, which sets them side by side. */
void page_gallery_begin(buffer *page, int pictures);
void page_charts_begin(buffer *page);
void page_gallery_end(buffer *page);
void page_picture(buffer *page, const buffer *png, const char *caption, const char *detail);
/* What the colours that the model declares stand for. */
void page_colour_key(buffer *page, const hy_model *model);
