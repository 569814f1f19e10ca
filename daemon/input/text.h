/* Text files as people save them, read line by line as UTF-8: with a byte-order mark or without, in UTF-8,
 * UTF-16, UTF-32 or Windows-1252, with any line ending. Pipes work too. */
#pragma once

#include "runtime/buffer.h"
#include "runtime/fault.h"

#include <iconv.h>
#include <stdint.h>
#include <stdio.h>

enum { LONGEST_LINE = 16 << 20 };

typedef struct {
    const char *path;
    int64_t line; /* the number of the last line given */
    fault *error;

    int descriptor;
    FILE *copy; /* of a pipe, so that it can be read again */
    int64_t offset, copied;
    iconv_t decoder; /* of a wide encoding, or of bytes that are not UTF-8 */
    bool wide, ended, after_return;
    size_t mark_size, next, searched;
    buffer raw, decoded, repaired;
} text_file;

/* `path` and `error` must outlast the file. Call text_close either way. */
bool text_open(text_file *file, const char *path, fault *error);
/* The next line without its ending, which the caller may change. NULL at the end, or once `error` is set. */
char *text_line(text_file *file);
void text_rewind(text_file *file);
void text_close(text_file *file);
/* Sets the error, with the file and the line in front. Always false. */
bool text_refuse(text_file *file, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The size of the blank that `text` starts with, no-break and zero-width ones included, or 0. */
size_t text_blank(const char *text);
/* Cuts blanks off both ends, in place. */
char *text_trim(char *text);
/* A file with no name, in TMPDIR. NULL on error. */
FILE *scratch_file(fault *error);
