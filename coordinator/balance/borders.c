#include "coordinator/balance/borders.h"

#define PERIOD (200 * MILLISECOND)
/* The same node must be this much above the mean, for some looks in a row. Timing noise moves from node to
 * node. */
#define TOLERANCE 1.2
enum { FEWEST_LOOKS = 3 };

void borders_begin(border_watch *watching, int64_t price) {
    *watching = (border_watch){.since = clock_now(), .price = price};
}

bool borders_due(const border_watch *watching) { return clock_now() - watching->since > PERIOD; }

void borders_even_out(int64_t *borders, const int64_t *costs, int nodes) {
    int64_t before[MAX_NODES + 1];
    memcpy(before, borders, ((size_t)nodes + 1) * sizeof *borders);
    double total = 0, passed = 0;
    for (int node = 0; node < nodes; node++)
        total += (double)costs[node];
    for (int node = 1, band = 0; node < nodes; node++) {
        double share = total * node / nodes;
        for (; band < nodes - 1 && passed + (double)costs[band] < share; band++)
            passed += (double)costs[band];
        double part = costs[band] > 0 ? fmin(1, (share - passed) / (double)costs[band]) : 0;
        borders[node] = before[band] + (int64_t)(part * (double)(before[band + 1] - before[band]) + 0.5);
    }
}

/* How much longer the slowest took than the mean, or 0 if that is within the tolerance. */
static int64_t excess_of(const int64_t *costs, int nodes, int *slowest) {
    int64_t total = 0;
    *slowest = 0;
    for (int node = 0; node < nodes; node++) {
        *slowest = costs[node] > costs[*slowest] ? node : *slowest;
        total += costs[node];
    }
    return (double)costs[*slowest] * nodes > TOLERANCE * (double)total ? costs[*slowest] - total / nodes : 0;
}

/* Nobody knows how long the imbalance will last, so it moves once waiting has cost as much as moving would. A
 * move also drops every proxy, which about doubles its price. */
static bool worth_moving(border_watch *watching, const int64_t *costs, int nodes, int64_t price) {
    int slowest;
    bool uneven = excess_of(costs, nodes, &slowest) > 0;
    if (!uneven || slowest != watching->slowest) {
        memset(watching->costs, 0, sizeof watching->costs);
        watching->looks = 0;
    }
    watching->slowest = slowest;
    for (int node = 0; node < nodes && uneven; node++)
        watching->costs[node] += costs[node];
    watching->looks += uneven;
    return watching->looks >= FEWEST_LOOKS && excess_of(watching->costs, nodes, &slowest) > 2 * price;
}

bool borders_review(border_watch *watching, liaison *link, bool *moved) {
    team *all = link->team;
    territory *land = &link->home->land;
    int64_t costs[MAX_NODES + 1] = {0}, began = clock_now();
    double blocked = all->figures.blocked_seconds - watching->blocked_before;
    costs[all->rank] = (int64_t)fmax(0, (double)(began - watching->since) - blocked * SECOND);
    costs[all->size] = watching->price;
    if (!team_max(all, costs, (size_t)all->size + 1))
        return false;
    *moved = worth_moving(watching, costs, all->size, costs[all->size]);
    if (*moved) {
        territory before = *land;
        borders_even_out(land->way == OWNED_BY_PLACE ? land->strip_borders : land->rank_borders,
                         watching->costs, all->size);
        if (!sync_resettle(link, &before))
            return false;
        borders_begin(watching, clock_now() - began);
    }
    watching->since = clock_now();
    watching->blocked_before = all->figures.blocked_seconds;
    return true;
}
