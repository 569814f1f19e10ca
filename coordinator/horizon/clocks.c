#include "coordinator/horizon/clocks.h"

#include <stdlib.h>

static int64_t *count_at(const clocks *all, moment when) {
    return &all->counts[(size_t)when & (all->capacity - 1)];
}

static bool make_room(clocks *all, size_t span) {
    clocks wider = *all;
    wider.capacity = all->capacity ? all->capacity : 64;
    while (wider.capacity < span)
        wider.capacity *= 2;
    if (!(wider.counts = calloc(wider.capacity, sizeof *wider.counts)))
        return false;
    for (moment when = all->floor; when <= all->top; when++)
        *count_at(&wider, when) = *count_at(all, when);
    free(all->counts);
    *all = wider;
    return true;
}

static bool add(clocks *all, moment when) {
    moment floor = when < all->floor ? when : all->floor;
    moment top = when > all->top || !all->total ? when : all->top;
    if ((size_t)(top - floor) >= all->capacity && !make_room(all, (size_t)(top - floor) + 1))
        return false;
    all->floor = floor;
    all->top = top;
    all->total++;
    ++*count_at(all, when);
    return true;
}

bool clocks_move(clocks *all, moment from, moment to) {
    if (to != NEVER && !add(all, to))
        return false;
    if (from == NEVER)
        return true;
    --*count_at(all, from);
    if (!--all->total)
        all->floor = NEVER;
    else
        while (!*count_at(all, all->floor))
            all->floor++;
    return true;
}

void clocks_free(clocks *all) {
    free(all->counts);
    *all = NO_CLOCKS;
}
