/* Reaching the actors of a run that another process coordinates, as `hyla watch RUN` does. */
#pragma once

#include "runtime/fault.h"

#include <hyla/actor.h>

typedef struct {
    hy_runtime *runtime; /* of one worker, bridged to the run */
    hy_address observer; /* monitor it to hear that the run is over or out of reach */
    struct bridge *bridge;
} run_visit;

/* Whether `text` has the form of a run's id. */
bool run_id_like(const char *text);
/* `nodes` is "ADDR,ADDR", or NULL for where this user last sent that run. */
bool visit_open(run_visit *visit, const char *run, const char *nodes, fault *error);
/* Also frees the runtime. */
void visit_close(run_visit *visit);
