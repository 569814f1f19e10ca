#include "runtime/memory_limit.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>
#include <unistd.h>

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

double memory_limit(void) {
    struct sysinfo machine;
    struct rlimit process;
    double limit = group_limit();
    if (sysinfo(&machine) == 0)
        limit = fmin(limit, ((double)machine.totalram + (double)machine.totalswap) * machine.mem_unit);
    if (getrlimit(RLIMIT_AS, &process) == 0 && process.rlim_cur != RLIM_INFINITY)
        limit = fmin(limit, (double)process.rlim_cur);
    return limit;
}

static double memory_resident(void) {
    FILE *file = fopen("/proc/self/statm", "re");
    char text[128];
    const char *second = file && fgets(text, sizeof text, file) ? strchr(text, ' ') : NULL;
    if (file)
        fclose(file);
    return second ? (double)strtoull(second, NULL, 10) * (double)sysconf(_SC_PAGESIZE) : 0;
}

bool memory_can_grow(double bytes) { return memory_resident() + bytes <= 0.9 * memory_limit(); }
