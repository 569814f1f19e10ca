/* Names as cells of a CSV file. */
#pragma once

#include "runtime/buffer.h"

/* Quotes the text if it needs that. */
void csv_add_text(buffer *line, const char *text);
