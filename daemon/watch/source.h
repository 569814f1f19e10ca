/* A live feed as `hyla watch` receives it, from a socket or from an observer's mail. For one thread. */
#pragma once

#include "observer/stage.h"

typedef struct feed_source {
    /* CONTROL_LOOK asks for the next list of messages; one request is out from the start. */
    void (*send)(struct feed_source *source, run_control request);
    /* Replaces what is in `messages`, with nothing if the time ran out. False if the run is out of reach. */
    bool (*receive)(struct feed_source *source, int64_t timeout, buffer *messages, fault *error);
    void (*close)(struct feed_source *source);
} feed_source;

/* Both are NULL on error. `nodes` is as for visit_open. */
feed_source *subscriber_open(const char *address, fault *error);
feed_source *visitor_open(const char *run, const char *nodes, fault *error);
