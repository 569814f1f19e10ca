/* A feed as JSON lines, for `hyla watch --json`. docs/observer.md describes them. */
#pragma once

#include "observer/feed/mirror.h"

#include <stdio.h>

/* Set `to` and zero the rest. */
typedef struct {
    FILE *to;
    buffer line;
    uint32_t sequence; /* of the mirror's scene */
    int64_t number;    /* that the last frame was printed with */
    bool greeted, paused, ended;
    double pace;
} line_printer;

/* Prints what the mirror has taken since the last call. False if that failed, with errno set. */
bool lines_print(line_printer *printer, mirror *copy);
void lines_free(line_printer *printer);
