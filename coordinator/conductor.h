/* Starting a run: spawn a conductor on each node, then send each one MAIL_START. From then on it is all mail,
 * as agents/report.h describes. The conductors of several "nodes" may share one runtime. */
#pragma once

#include "agents/report.h"
#include "coordinator/settings.h"

enum { MAIL_START = 140 /* run_start */ };

typedef struct {
    int32_t rank, nodes;
    hy_address owner;    /* gets this conductor's MAIL_END; if it ends or is lost, the run fails. May be 0. */
    hy_address observer; /* the same for all nodes. May be 0. */
    hy_address keepers[2]; /* each gets this node's share of a checkpoint. Zeros, on all nodes, for none. */
    bool paused;           /* from the start */
    hy_address members[MAX_NODES];
} run_start;

/* Says, as FAULT_INPUT, why this combination cannot work, and what would. */
bool run_accepts(const schema *rules, const run_settings *settings, int nodes, fault *error);
/* Whether such a run uses node 0 alone. */
bool run_uses_one_node(const run_settings *settings);
/* About how many bytes the run needs at its start, on all nodes together. For settings that are accepted. */
double run_memory(const schema *rules, const run_settings *settings);

/* `rules` and the source's context must last until the conductor's MAIL_END. `source.next` may be NULL.
 * Pieces of input or of a checkpoint may be dealt to the nodes in any way, so long as each comes once. 0 if
 * out of memory. */
hy_address conductor_spawn(hy_runtime *runtime, const schema *rules, const run_settings *settings,
                           piece_source source);
