/* A scenario's input files. They decide part of the schema, and the schema decides how they are read, so both
 * are made here. */
#pragma once

#include "daemon/input/spool.h"
#include "daemon/run/notice.h"
#include "daemon/scenario/scenario.h"

typedef struct {
    const scenario *chosen;
    const hy_model *model;
    const void *params;
    notices remarks;
    /* May refuse the run as soon as its size is known, before the bulk of the work. */
    bool (*accept)(void *context, const schema *rules, fault *error);
    void *context;
} input_request;

/* For a command that makes several runs. Refuses an input that is a pipe, which the first would empty. */
bool input_can_be_reread(const scenario *chosen, fault *error);

/* Sets `*pieces`, for the caller to free either way, if there is any input. NULL on error. */
schema *input_read(const input_request *request, spool **pieces, fault *error);
