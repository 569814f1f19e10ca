/* Models compiled from source, kept under $XDG_CACHE_HOME/hyla. Any number of processes may share the cache.
 */
#pragma once

#include "daemon/run/notice.h"
#include "runtime/fault.h"

#include <stdint.h>

/* The path of a shared object made from `source`, an absolute path, as it and the files that it includes are
 * now. The caller frees it. NULL on error. */
char *model_compiled(const char *source, notices remarks, fault *error);
/* After that: a hash of the contents of the model's own headers and of the flags in $CC, wherever those
 * headers lie. 0 if there are none. */
uint64_t model_build_mark(const char *source);
/* The same with the file itself, which may also be a shared object. */
uint64_t model_mark(const char *path);
