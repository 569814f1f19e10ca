/* Refusing a run that cannot fit in memory. */
#include "coordinator/conductor.h"
#include "daemon/run/prepared.h"
#include "runtime/memory_limit.h"

/* Smaller runs skip the look-up, which a sweep would repeat thousands of times. */
#define SURELY_FITS 16e6

bool memory_suffices(const schema *rules, const run_settings *settings, int nodes, fault *error) {
    double needed = run_memory(rules, settings) / nodes;
    double limit = needed < SURELY_FITS ? INFINITY : memory_limit();
    return needed <= limit ||
           fault_set(
               error, FAULT_INPUT,
               "%lld agents and their world need about %.1f GB of memory%s, but there is %.1f GB; make the "
               "model smaller, or spread it over more machines with --nodes",
               (long long)rules->founders, needed / 1e9, nodes > 1 ? " on each node" : "", limit / 1e9);
}
