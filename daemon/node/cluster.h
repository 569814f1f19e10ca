/* A prepared run, carried out on running daemons and coordinated from this process. It is the counterpart of
 * run/local.h. Nothing here is for an actor to call.
 *
 * The run is a series of attempts. A lost node, a join or a drain ends one, and the next starts from the
 * latest recovery point on the nodes that are then members. */
#pragma once

#include "daemon/run/prepared.h"
#include "observer/observer.h"
#include "transports/endpoint.h"

typedef struct cluster cluster;

typedef struct {
    const endpoint *nodes; /* copied */
    int node_count;
    observer *observer; /* may be NULL; the caller finishes it */
    /* The run folder, which gets the checkpoints that the scenario asks for and one at a stop. May be NULL.
     */
    const char *folder;
    bool resumed; /* goes on from the folder's checkpoint */
    bool paused;
    notices remarks;

    /* The rest is for detached runs. */
    uint64_t id;                          /* 0 for a new one */
    int uplink;                           /* as in bridge_options */
    bool detached;                        /* keeps a recent checkpoint in the folder */
    bool restarted;                       /* starts without the nodes that do not answer */
    const buffer *job;                    /* the run as job_encode gave it; NULL to encode it here */
    piece_source (*input)(void *context); /* the input from its start, in place of prepared_source */
    /* Optional. Called on a worker whenever the run starts on a set of nodes, is paused or goes on. */
    void (*changed)(void *context, const endpoint *nodes, int count, bool paused);
    void *context;
} cluster_wiring;

/* A runtime for a cluster and its observer. NULL on error. */
hy_runtime *cluster_runtime(fault *error);
/* A runtime serves one cluster in its life, since a node that it has lost stays lost. `run` must last until
 * cluster_finish. NULL on error. */
cluster *cluster_start(hy_runtime *runtime, prepared_run *run, cluster_wiring wiring, fault *error);
/* What `hyla status` and the like know the run by. */
uint64_t cluster_id(const cluster *running);
uint64_t cluster_new_id(void);
/* Takes the mail of a lead conductor, such as MAIL_STOP, whichever attempt is under way. */
hy_address cluster_lead(const cluster *running);
/* Whether the run ended within `timeout`. */
bool cluster_wait(cluster *running, int64_t timeout);
/* Waits for the end, and lends the outcome. Watchers stay connected until cluster_finish. */
outcome *cluster_outcome(cluster *running);
/* Waits for the end. Whether the run failed because a node would not take it, as another might. */
bool cluster_refused(cluster *running);
/* Waits for the end and frees `running`. The caller frees the outcome, which is NULL only if memory ran out.
 * ENDED_LOST means that nodes died or never answered; a refusal or a model's crash is ENDED_FAILED. */
outcome *cluster_finish(cluster *running);
