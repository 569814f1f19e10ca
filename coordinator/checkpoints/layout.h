/* A model's layout: all that gives meaning to the bytes of its pieces, as lines that a user can read. */
#pragma once

#include "agents/schema.h"
#include "runtime/buffer.h"

/* Adds the lines to `text`. They are part of the checkpoint format: their wording cannot change. */
bool layout_describe(const schema *rules, buffer *text);
/* Refuses a model whose layout is not `saved`, with the lines that differ. */
bool layout_matches(const schema *rules, const char *saved, fault *error);
