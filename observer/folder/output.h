/* A file of the run folder, with errors that name it. All zeros is a closed one. For one thread at a time. */
#pragma once

#include "runtime/buffer.h"
#include "runtime/fault.h"

#include <stdint.h>
#include <stdio.h>

typedef enum {
    OUTPUT_WHOLE,   /* takes its name when it is closed, so that nobody finds half of it */
    OUTPUT_STREAM,  /* starts empty */
    OUTPUT_CONTINUE /* keeps what is there */
} output_mode;

typedef struct {
    char *path, *draft;
    int descriptor;
    buffer pending; /* add to this */
} output;

bool output_open(output *file, const char *folder, const char *name, output_mode mode, fault *error);
bool output_flush(output *file, fault *error);
/* Flushes if enough is pending. */
bool output_drain(output *file, fault *error);
/* Flushes, and waits for the disk. */
bool output_sync(output *file, fault *error);
/* Flushes, and opens what has been written for reading. The caller closes it. NULL on error. */
FILE *output_reread(output *file, fault *error);
/* Keeps the first `size` bytes of a flushed file. */
bool output_cut(output *file, int64_t size, fault *error);
bool output_close(output *file, fault *error);
/* Closes without flushing. An unfinished OUTPUT_WHOLE is removed. */
void output_abandon(output *file);

bool output_save(const char *folder, const char *name, const void *data, size_t size, fault *error);
/* A file, or an empty folder. */
void output_remove(const char *folder, const char *name);
