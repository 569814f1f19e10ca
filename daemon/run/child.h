/* Running another program to its end. */
#pragma once

#include "runtime/buffer.h"

/* `words` ends with NULL, and the first is found by PATH. The first megabyte of the program's output and
 * errors is added to `said`, as text with no last newline. Returns a status as from waitpid, or -1 with errno
 * set. */
int child_run(const char *const *words, buffer *said);
