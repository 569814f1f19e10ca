#include "daemon/experiments/output.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { USUAL_WIDTH = 100 };

json_t *json_measure(double value) { return isfinite(value) ? json_real(value) : json_null(); }

json_t *json_words(const char *text) {
    json_t *value = json_string(text);
    char *plain = value ? NULL : strdup(text);
    for (char *letter = plain; letter && *letter; letter++)
        if ((unsigned char)*letter > 127)
            *letter = '?';
    if (plain)
        value = json_string(plain);
    free(plain);
    return value;
}

void json_add_text(buffer *text, json_t *value) {
    char *spelt = value ? json_dumps(value, JSON_INDENT(2) | JSON_REAL_PRECISION(15)) : NULL;
    if (spelt)
        buffer_printf(text, "%s\n", spelt);
    else
        text->failed = true;
    free(spelt);
    json_decref(value);
}

size_t output_width(void) {
    struct winsize size;
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col >= 40 ? size.ws_col : USUAL_WIDTH;
}

void output_paragraph(buffer *text, const char *words) {
    size_t width = output_width() < USUAL_WIDTH ? output_width() : USUAL_WIDTH;
    for (const char *indent = ""; *words; indent = "  ") {
        size_t length = strlen(words), room = width - strlen(indent);
        const char *space = length > room ? memrchr(words, ' ', room) : NULL;
        length = space ? (size_t)(space - words) : length;
        buffer_printf(text, "%s%.*s\n", indent, (int)length, words);
        words += length + (space != NULL);
    }
}

bool output_print(buffer *text, fault *error) {
    bool printed = !text->failed || fault_out_of_memory(error);
    if (printed && (fwrite(text->data, 1, text->size, stdout) != text->size || fflush(stdout) != 0))
        printed = fault_set(error, FAULT_RUN, "cannot print the results: %s", strerror(errno));
    buffer_free(text);
    return printed;
}
