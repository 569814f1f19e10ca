#include "observer/json.h"

#include "observer/number.h"

#include <math.h>

enum { REPLACEMENT = 0xfffd };

static uint32_t next_character(const unsigned char **text) {
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    uint32_t code = *(*text)++;
    if (code < 0x80)
        return code;
    if (code < 0xc0 || code >= 0xf8)
        return REPLACEMENT;
    int more = code >= 0xf0 ? 3 : code >= 0xe0 ? 2 : 1;
    code &= 0x3fU >> more;
    for (int at = 0; at < more; at++) {
        if ((**text & 0xc0) != 0x80)
            return REPLACEMENT;
        code = code << 6 | (*(*text)++ & 0x3f);
    }
    return code < least[more] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000) ? REPLACEMENT : code;
}

void add_json_text(buffer *out, const char *text) {
    buffer_add(out, "\"", 1);
    for (const unsigned char *at = (const unsigned char *)text; at && *at;) {
        uint32_t code = next_character(&at);
        if (code == '"' || code == '\\')
            buffer_printf(out, "\\%c", (char)code);
        else if (code >= ' ' && code < 0x7f)
            BUFFER_PUSH(char, out, (char)code);
        else if (code < 0x10000)
            buffer_printf(out, "\\u%04x", code);
        else
            buffer_printf(out, "\\u%04x\\u%04x", 0xd7c0 + (code >> 10), 0xdc00 + (code & 0x3ff));
    }
    buffer_add(out, "\"", 1);
}

void add_json_real(buffer *out, double value) {
    char text[NUMBER_TEXT];
    char *end = isfinite(value) ? print_double(text, value) : mempcpy(text, "null", 4);
    buffer_add(out, text, (size_t)(end - text));
}

void add_json_comma(buffer *out) {
    if (out->size && !strchr("[{", out->data[out->size - 1]))
        buffer_add(out, ",", 1);
}

void add_json_key(buffer *out, const char *key) {
    add_json_comma(out);
    add_json_text(out, key);
    buffer_add(out, ":", 1);
}

void add_json_number(buffer *out, const char *key, double value) {
    add_json_key(out, key);
    add_json_real(out, value);
}

void add_json_flag(buffer *out, const char *key, bool value) {
    add_json_key(out, key);
    buffer_printf(out, value ? "true" : "false");
}
