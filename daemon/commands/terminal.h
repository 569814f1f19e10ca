/* What long commands share: remarks and a progress bar on standard error, and signals. */
#pragma once

#include "daemon/run/notice.h"
#include "runtime/buffer.h"

#include <stdbool.h>
#include <stdint.h>

/* Prints each on a line of its own, clear of the bar. */
notices terminal_notices(void);
/* Adds a word as a shell needs it, for a command that the user may copy. */
void shell_quote(buffer *text, const char *word);

/* Set the first three members and zero the rest. */
typedef struct {
    const char *unit;     /* "steps" */
    int64_t first, total; /* what was done before, and is to be done in all */
    int64_t started, drawn;
} progress;

/* Draws the bar, with the rate and the time left, if standard error is a terminal and it is time to. */
void progress_show(progress *bar, int64_t done);
void progress_clear(progress *bar);

/* From now on the first SIGINT or SIGTERM is only noted, and a second one ends the process. */
void interrupts_catch(void);
/* The signal that came, or 0. */
int interrupted(void);
/* From now on a crash inside a model names the type, agent and step, and exits with status 1. The hyla
 * program has called it before any command runs. */
void crashes_report(void);
