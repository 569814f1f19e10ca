/* Files that the build puts into the library. Each list ends with a NULL name. */
#pragma once

typedef struct {
    const char *name, *text;
} built_in_file;

/* So that a model is compiled with the headers of the program that loads it, wherever that was installed or
 * copied. */
extern const built_in_file built_in_headers[];
/* What `hyla new` writes. */
extern const built_in_file built_in_starter[];
