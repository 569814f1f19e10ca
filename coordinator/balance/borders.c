#include "coordinator/balance/borders.h"

#define SHORTEST_PERIOD (250 * MILLISECOND)
/* The slowest node must be this much above the mean, twice running. */
#define TOLERANCE 1.2
/* A period is this many times the cost of the last move, so that the next pays for itself within one. */
enum { PAYBACK = 6 };

void borders_begin(border_watch *watching, const team *all) {
    watching->since = clock_now();
    watching->blocked_before = all->figures.blocked_seconds;
    watching->period = watching->period ? watching->period : SHORTEST_PERIOD;
}

bool borders_due(const border_watch *watching) { return clock_now() - watching->since > watching->period; }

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

static bool is_uneven(const int64_t *costs, int nodes) {
    int64_t most = 0, total = 0;
    for (int node = 0; node < nodes; node++) {
        most = costs[node] > most ? costs[node] : most;
        total += costs[node];
    }
    return (double)most * nodes > TOLERANCE * (double)total;
}

bool borders_review(border_watch *watching, liaison *link, bool *moved) {
    team *all = link->team;
    territory *land = &link->home->land;
    int64_t costs[MAX_NODES] = {0}, began = clock_now();
    double blocked = all->figures.blocked_seconds - watching->blocked_before;
    costs[all->rank] = (int64_t)fmax(0, (double)(began - watching->since) - blocked * SECOND);
    if (!team_sum(all, costs, (size_t)all->size))
        return false;
    bool uneven = is_uneven(costs, all->size);
    *moved = uneven && watching->uneven;
    watching->uneven = uneven && !*moved;
    if (*moved) {
        territory before = *land;
        borders_even_out(land->way == OWNED_BY_PLACE ? land->strip_borders : land->rank_borders, costs,
                         all->size);
        if (!sync_resettle(link, &before))
            return false;
        int64_t period = PAYBACK * (clock_now() - began);
        watching->period = period > SHORTEST_PERIOD ? period : SHORTEST_PERIOD;
    }
    borders_begin(watching, all);
    return true;
}
