/* A run as it is sent to a node: its settings as pairs of text, what its input decided, and its model. */
#pragma once

#include "daemon/run/prepared.h"

/* The models that a node may run besides the bundled ones. */
typedef struct {
    const char *models; /* a folder of .c and .so files, or one such file; may be NULL */
    bool accept;        /* also compiles the source that comes with a job, */
    const char *state;  /* which it keeps in this state folder */
} model_policy;

bool job_encode(const prepared_run *run, buffer *bytes, fault *error);
/* Safe on any bytes that are aligned to 8. It opens no path that they name. The run has no input, and its
 * `text` is the sender's. NULL on error, which is worded to follow a node's address. */
prepared_run *job_prepare(const void *bytes, size_t size, const model_policy *policy, fault *error);
