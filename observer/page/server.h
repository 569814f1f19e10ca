/* Serves the live page for a stage, on threads of its own. docs/observer.md lists the routes. */
#pragma once

#include "observer/stage.h"

typedef struct page_server page_server;

/* `where` is "", "PORT" or "HOST:PORT". NULL on error. */
page_server *page_server_new(stage *show, const char *where, fault *error);
/* With its token. */
const char *page_server_url(const page_server *server);
/* Gives open pages up to two seconds to fetch the last state. Takes NULL. */
void page_server_free(page_server *server);
