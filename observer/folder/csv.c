#include "observer/folder/csv.h"

void csv_add_text(buffer *line, const char *text) {
    bool quoted = text[strcspn(text, ",\";\t\r\n")];
    buffer_add(line, "\"", quoted);
    for (; *text; text++)
        buffer_add(line, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
    buffer_add(line, "\"", quoted);
}
