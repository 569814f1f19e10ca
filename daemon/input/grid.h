/* input.layers: an ESRI ASCII grid. Its first row is y = 0, so that a picture looks like the map. */
#pragma once

#include "agents/piece.h"
#include "daemon/input/text.h"

typedef struct {
    text_file text;
    int64_t columns, rows;
    double no_data;    /* NaN if there is none */
    char *word, *rest; /* the word last read, and what follows it in its line */
} grid_file;

/* Reads the header. Call grid_close either way. */
bool grid_open(grid_file *file, const char *path, fault *error);
bool grid_write(grid_file *file, int layer, piece_writer *writer);
void grid_close(grid_file *file);
