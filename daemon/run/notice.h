/* Where the library's warnings and remarks go. Zeros drop them. */
#pragma once

typedef struct {
    void (*take)(void *context, const char *text); /* from any thread; the text has no last newline */
    void *context;
} notices;

void notice(notices to, const char *format, ...) __attribute__((format(printf, 2, 3)));
