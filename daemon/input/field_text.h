/* Declared fields and parameters as text. */
#pragma once

#include "runtime/buffer.h"
#include "runtime/fault.h"

#include <hyla/model.h>

/* Sets one element, within the field's range. The declared initial value is always allowed. */
bool field_read(const hy_field *field, void *owner, size_t index, const char *text, fault *error);
/* Says what the field takes instead of `text`. Always false. */
bool field_refuse(const hy_field *field, const char *text, fault *error);
/* Adds what the field takes, in words. */
void field_describe(const hy_field *field, buffer *text);
/* Adds the value as field_read takes it; an array's elements are joined by commas. */
void field_spell(const hy_field *field, const void *owner, buffer *text);
