/* JSON text, added to a buffer. Jansson cannot write numbers in their shortest form, nor above 2^63. */
#pragma once

#include "runtime/buffer.h"

/* A quoted string, in ASCII. Bytes that are not UTF-8 become U+FFFD. NULL is written as "". */
void add_json_text(buffer *out, const char *text);
/* A number, or null if it is not finite. */
void add_json_real(buffer *out, double value);
/* Adds a comma, unless a list or an object has just begun. */
void add_json_comma(buffer *out);
/* A comma if one is needed, the quoted key and a colon. */
void add_json_key(buffer *out, const char *key);
/* A key and its value. */
void add_json_number(buffer *out, const char *key, double value);
void add_json_flag(buffer *out, const char *key, bool value);
