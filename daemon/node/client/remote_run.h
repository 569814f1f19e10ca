/* A run that another process coordinates, as a command sees it. */
#pragma once

#include "daemon/commands/command.h"
#include "daemon/node/client/enquiry.h"

#include <jansson.h>

/* It must not move once it is open. */
typedef struct {
    uint64_t id;
    buffer nodes; /* endpoint: where to ask */
    enquiry asking;
    bool absent;    /* none of the nodes knew it, when last asked */
    json_t *status; /* the last that came */
} remote_run;

#define NODES_FLAG                                                                                           \
    { "nodes", "ADDR,ADDR", "where to ask; by default where this user sent the run", NULL }
#define JSON_FLAG                                                                                            \
    { "json", NULL, "print the status as JSON", NULL }

/* `nodes` is "ADDR,ADDR", or NULL for the address book's. Call remote_run_close either way. */
bool remote_run_open(remote_run *run, const char *id, const char *nodes, fault *error);
/* Gives an order, and takes the status that answers it. `node` may be NULL. */
bool remote_run_order(remote_run *run, order_kind kind, const endpoint *node, fault *error);
/* From now on asks only the node that answered last. */
void remote_run_keep_answerer(remote_run *run);
/* Asks for the status until `reached` is true of it or the run has ended, with a progress bar. A run that is
 * not detached ends by vanishing, which sets `absent`. `reached` may be NULL. */
bool remote_run_await(remote_run *run, bool (*reached)(const remote_run *run, const void *context),
                      const void *context, fault *error);
void remote_run_close(remote_run *run);

/* A member of the status, or "" or 0 if it has none. */
const char *remote_run_text(const remote_run *run, const char *name);
int64_t remote_run_number(const remote_run *run, const char *name);
bool remote_run_is(const remote_run *run, const char *state);
bool remote_run_ended(const remote_run *run);
/* On standard output. */
void remote_run_print(const remote_run *run, bool as_json);
