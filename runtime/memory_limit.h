/* How much memory this process may have. Linux grants more, and then kills whoever uses it. Both calls read
 * files, so they are for large requests. */
#pragma once

#include <stdbool.h>

enum { WORTH_CHECKING = 128 << 20 };

/* In bytes: the least of the machine's memory, its control group's limit and the process's own. */
double memory_limit(void);
/* Whether the process could use this much more, and leave a tenth of the limit for all else. */
bool memory_can_grow(double bytes);
