/* The model files that a node may run. A file is chosen by its content, never by a name from the network. */
#pragma once

#include "daemon/node/job.h"

typedef struct {
    const char *name; /* of the sender's file, for messages */
    uint64_t print;
    const char *source; /* empty for a shared object */
    size_t source_size;
} wanted_model;

/* Adds a model file's bytes, and gives their fingerprint, which is never 0. */
bool shelf_read(const char *path, buffer *bytes, uint64_t *print, fault *error);
/* As model_load. */
const hy_model *shelf_load(const model_policy *policy, const wanted_model *wanted, fault *error);
