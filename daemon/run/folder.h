/* Choosing and making a folder for results. */
#pragma once

#include "runtime/fault.h"

/* Makes `wanted` and its parents, or runs/STEM-TIME if that is NULL. A folder that holds an earlier run's
 * results is refused; with `replace` those results are removed, and nothing else. The caller frees the path,
 * which is NULL on error. */
char *folder_claim(const char *wanted, const char *stem, bool replace, fault *error);
/* As mkdir -p. */
bool folder_make(const char *path, unsigned mode, fault *error);

/* Makes a private folder in TMPDIR. The caller frees the path, which is NULL on error. */
char *folder_scratch(fault *error);
/* With all that is in it. Follows no link. */
void folder_remove(const char *path);

/* A run's folder, locked against other runs. Zeros are none. */
typedef struct {
    char *path;
    int lock;
    bool made;
} held_folder;

/* As folder_claim. Call folder_release either way, as for the next. */
bool folder_take(held_folder *held, const char *wanted, const char *stem, bool replace, fault *error);
/* For a run that goes on in its folder. */
bool folder_rejoin(held_folder *held, const char *path, fault *error);
/* Also removes a folder that folder_take made, if nothing was written in it. */
void folder_release(held_folder *held);
