/* How much memory this process may have. */
#include "coordinator/conductor.h"
#include "daemon/run/prepared.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>

/* Smaller runs skip the look-up, which a sweep would repeat thousands of times. */
#define SURELY_FITS 16e6

static double limit_in(const char *root, const char *group, const char *name) {
    char path[PATH_MAX], text[32];
    if (snprintf(path, sizeof path, "%s%s/%s", root, group, name) >= (int)sizeof path)
        return INFINITY;
    FILE *file = fopen(path, "re");
    if (!file)
        return INFINITY;
    unsigned long long limit = fgets(text, sizeof text, file) ? strtoull(text, NULL, 10) : 0;
    fclose(file);
    return limit ? (double)limit : INFINITY;
}

/* Containers and Slurm jobs set their limit on a control group, or on one above it. */
static double group_limit(void) {
    FILE *groups = fopen("/proc/self/cgroup", "re");
    double limit = INFINITY;
    char line[PATH_MAX];
    while (groups && fgets(line, sizeof line, groups)) {
        bool unified = strncmp(line, "0::", 3) == 0;
        char *group = strchr(line, '/');
        if (!group || !(unified || strstr(line, ":memory:")))
            continue;
        for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
            *end = 0;
            limit = fmin(limit, unified ? limit_in("/sys/fs/cgroup", group, "memory.max")
                                        : limit_in("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"));
        }
    }
    if (groups)
        fclose(groups);
    return limit;
}

static double memory_limit(void) {
    struct sysinfo machine;
    struct rlimit process;
    double limit = group_limit();
    if (sysinfo(&machine) == 0)
        limit = fmin(limit, ((double)machine.totalram + (double)machine.totalswap) * machine.mem_unit);
    if (getrlimit(RLIMIT_AS, &process) == 0 && process.rlim_cur != RLIM_INFINITY)
        limit = fmin(limit, (double)process.rlim_cur);
    return limit;
}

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
