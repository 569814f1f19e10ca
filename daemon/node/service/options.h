/* A daemon's settings, from its configuration file and its flags. Its child processes get them as flags. */
#pragma once

#include "daemon/commands/command.h"
#include "daemon/node/state_files.h"
#include "transports/endpoint.h"

typedef struct {
    endpoint listen;
    file_path state, models; /* absolute, or empty */
    bool accept_models;
    bool temporary;
    int64_t runs;    /* at once */
    int64_t memory;  /* bytes, for all runs together */
    int64_t threads; /* for each run; 0 for no limit */
} node_options;

/* Ends with a NULL name. */
extern const flag node_flags[];

bool node_options_read(const arguments *given, node_options *options, fault *error);
