/* Models compiled from source, kept under $XDG_CACHE_HOME/hyla. Any number of processes may share the cache.
 */
#pragma once

#include "daemon/run/notice.h"
#include "runtime/fault.h"

/* The path of a shared object made from `source`, an absolute path, as it and the files that it includes are
 * now. The caller frees it. NULL on error. */
char *model_compiled(const char *source, notices remarks, fault *error);
