#include "coordinator/events/policies.h"

#include <stdlib.h>
#include <string.h>

/* With one cluster to a worker, processes unlike every medoid would be the great majority. */
enum { CLUSTERS_PER_WORKER = 8, MOST_CLUSTERS = 128 };

typedef struct {
    double load;
    uint32_t index;
} item;

static int heaviest_first(const void *left, const void *right) {
    const item *a = left, *b = right;
    if (a->load != b->load)
        return a->load > b->load ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

static int lightest(const double *sacks, int count) {
    int best = 0;
    for (int sack = 1; sack < count; sack++)
        if (sacks[sack] < sacks[best])
            best = sack;
    return best;
}

/* The heaviest item is the first sack and the size of the others. What is left over goes to the lightest. */
static void fill_sacks(const item *items, uint32_t count, double *sacks, int workers, uint16_t *owners) {
    int open = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (open < workers && sacks[open] + items[i].load > items[0].load)
            open++;
        int sack = items[i].load == 0 ? (int)(i % (uint32_t)workers)
                   : open < workers   ? open
                                      : lightest(sacks, workers);
        sacks[sack] += items[i].load;
        owners[items[i].index] = (uint16_t)sack;
    }
}

bool pack_loads(const double *loads, uint32_t count, int workers, uint16_t *owners) {
    item *items = calloc(count, sizeof *items);
    double *sacks = calloc((size_t)workers, sizeof *sacks);
    bool ok = items && sacks;
    if (ok) {
        for (uint32_t i = 0; i < count; i++)
            items[i] = (item){loads[i], i};
        qsort(items, count, sizeof *items, heaviest_first);
        fill_sacks(items, count, sacks, workers, owners);
    }
    free(items);
    free(sacks);
    return ok;
}

/* Itself, if it has none. */
static uint32_t strongest_partner(const survey *seen, uint32_t process) {
    tie best = {.other = process, .accesses = ACCESS_THRESHOLD - 1};
    for (size_t i = seen->first_tie[process]; i < seen->first_tie[process + 1]; i++)
        if (seen->ties[i].other != process && seen->ties[i].accesses > best.accesses)
            best = seen->ties[i];
    return best.other;
}

static uint32_t root_of(uint32_t *groups, uint32_t process) {
    while (groups[process] != process)
        process = groups[process] = groups[groups[process]];
    return process;
}

bool find_groups(const survey *seen, double capacity, uint32_t *groups) {
    double *loads = calloc(seen->count, sizeof *loads);
    if (!loads)
        return false;
    memcpy(loads, seen->loads, seen->count * sizeof *loads);
    for (uint32_t i = 0; i < seen->count; i++)
        groups[i] = i;
    for (uint32_t i = 0; i < seen->count; i++) {
        uint32_t a = root_of(groups, i), b = root_of(groups, strongest_partner(seen, i));
        if (a != b && loads[a] + loads[b] <= capacity) {
            groups[a] = groups[b] = a < b ? a : b;
            loads[a] = loads[b] = loads[a] + loads[b];
        }
    }
    for (uint32_t i = 0; i < seen->count; i++)
        groups[i] = root_of(groups, i);
    free(loads);
    return true;
}

/* Numbers the groups from 0 and adds up their loads. A group goes on under a new number when it is full.
 * `numbers` and `loads` are zeros. */
static uint32_t number_groups(const survey *seen, double capacity, uint32_t *groups, uint32_t *numbers,
                              double *loads) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < seen->count; i++) {
        uint32_t *number = &numbers[groups[i]];
        if (!*number || loads[*number - 1] + seen->loads[i] > capacity)
            *number = ++count;
        groups[i] = *number - 1;
        loads[groups[i]] += seen->loads[i];
    }
    return count;
}

static bool pack_groups(const survey *seen, double capacity, uint32_t *groups, int workers,
                        uint16_t *owners) {
    uint32_t *numbers = calloc(seen->count, sizeof *numbers);
    double *loads = calloc(seen->count, sizeof *loads);
    uint16_t *sacks = calloc(seen->count, sizeof *sacks);
    bool ok = numbers && loads && sacks &&
              pack_loads(loads, number_groups(seen, capacity, groups, numbers, loads), workers, sacks);
    for (uint32_t i = 0; ok && i < seen->count; i++)
        owners[i] = sacks[groups[i]];
    free(numbers);
    free(loads);
    free(sacks);
    return ok;
}

static bool share_by_ties(balancer method, const survey *seen, int workers, uint16_t *owners) {
    double fair_share = 0;
    for (uint32_t i = 0; i < seen->count; i++)
        fair_share += seen->loads[i] / workers;
    uint32_t medoids = (uint32_t)workers * CLUSTERS_PER_WORKER;
    uint32_t *groups = calloc(seen->count, sizeof *groups);
    bool ok = groups &&
              (method == BALANCE_GROUPS
                   ? find_groups(seen, fair_share, groups)
                   : find_clusters(seen, medoids < MOST_CLUSTERS ? medoids : MOST_CLUSTERS, groups)) &&
              pack_groups(seen, fair_share, groups, workers, owners);
    free(groups);
    return ok;
}

bool share_load(balancer method, const survey *seen, int workers, uint16_t *owners) {
    if (method == BALANCE_WORKLOAD)
        return pack_loads(seen->loads, seen->count, workers, owners);
    if (method != BALANCE_ROUND_ROBIN)
        return share_by_ties(method, seen, workers, owners);
    for (uint32_t i = 0; i < seen->count; i++)
        owners[i] = (uint16_t)(i % (uint32_t)workers);
    return true;
}
