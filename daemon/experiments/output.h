/* Text for the terminal and JSON. Check the buffer's `failed` at the end. */
#pragma once

#include "runtime/buffer.h"
#include "runtime/fault.h"

#include <jansson.h>

/* Null if it is not finite. */
json_t *json_measure(double value);
/* Bytes that are not UTF-8 become question marks. */
json_t *json_words(const char *text);
/* Adds the text of `value`, and releases it. NULL counts as a failure. */
void json_add_text(buffer *text, json_t *value);
/* The columns that standard output has. */
size_t output_width(void);
/* Adds `words`, broken at spaces to fit standard output. */
void output_paragraph(buffer *text, const char *words);
/* Prints `text` and frees it. */
bool output_print(buffer *text, fault *error);
