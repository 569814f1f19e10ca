/* Choosing and making a folder for results. */
#pragma once

#include "runtime/fault.h"

/* Makes `wanted` and its parents, or runs/STEM-TIME if that is NULL. A folder that holds an earlier run's
 * results is refused; with `replace` those results are removed, and nothing else. The caller frees the path,
 * which is NULL on error. */
char *folder_claim(const char *wanted, const char *stem, bool replace, fault *error);
/* As mkdir -p. */
bool folder_make(const char *path, unsigned mode, fault *error);
