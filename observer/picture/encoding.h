/* A canvas as bytes to store or send. */
#pragma once

#include "observer/picture/canvas.h"
#include "runtime/buffer.h"

/* Raw is 256 colours of red, green, blue and alpha, then a byte a pixel. RAW_SMALL is that as a zlib stream.
 */
typedef enum { PNG_SMALL, PNG_QUICK, RAW_SMALL, RAW_QUICK } encoding;

/* Adds to `file`. False if memory ran out. */
bool canvas_encode(const canvas *sheet, encoding form, buffer *file);
