/* A process that a daemon has started for a run: a worker, or the coordinator of a detached run. It is this
 * same program, with a channel to the daemon, and its output goes to the daemon's log. */
#pragma once

#include "daemon/node/protocol.h"
#include "daemon/node/service/options.h"
#include "transports/channel.h"

#include <sys/types.h>

enum { CHILD_UPLINK = 3 /* the descriptor of its channel */, EXIT_ORPHANED = 75 };

typedef struct {
    uint64_t run;
    party who; /* the run's id, for a coordinator */
    pid_t process;
    channel pipe;
    int output;
    bool dismissed; /* its end is no news */
    bool over_limit;
    int restarts; /* of a coordinator: how many before it were killed */
    curve_key ticket;
    size_t line_size;
    char line[400], last_line[400];
} child;

static inline bool child_coordinates(const child *one) { return one->who == one->run; }

/* `one` has its run and party. */
bool child_start(child *one, const node_options *options, fault *error);
/* Logs what it has printed. */
void child_read_output(child *one);
/* Resident bytes. */
int64_t child_memory(const child *one);
/* Why it ended, given its status from waitpid. */
exit_notice child_obituary(const child *one, int status);
void child_close(child *one);

/* In the child: reads its arguments, and makes sure that it ends with its daemon. */
bool child_settle(const arguments *given, node_options *options, uint64_t *run, fault *error);
