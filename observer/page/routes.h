/* The page's routes, for requests that have passed the guard. */
#pragma once

#include "observer/picture/layout.h"
#include "observer/stage.h"

#include <microhttpd.h>

/* What the routes share, under the stage's lock. */
typedef struct {
    stage *show;
    layout placing;
    int streams; /* of events, now open */
    bool closing, closed;
} site;

typedef struct {
    unsigned status;
    struct MHD_Response *response; /* NULL if memory ran out */
} answer;

answer answer_text(unsigned status, const char *text);
answer route_index(const char *token);
/* `name` is what follows the token in the path. */
answer route_get(site *shared, struct MHD_Connection *request, const char *name);
answer route_control(site *shared, const char *body, size_t size);
answer route_events(site *shared);
