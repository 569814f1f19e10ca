/* The feed's schema message: all that a watcher needs to know of a model, which it need not have. */
#pragma once

#include "agents/schema.h"
#include "observer/feed/packing.h"

enum { FEED_VERSION = 1 };

void description_pack(buffer *out, const schema *rules, const char *strategy, int64_t steps);

/* A schema with no code behind it, good for scenes and pictures alone. */
typedef struct {
    schema rules;
    hy_model model;
    buffer names;
} description;

/* Safe on any message. NULL on error. */
description *description_unpack(msgpack_object message, fault *error);
void description_free(description *known);
