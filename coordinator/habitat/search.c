/* Neighbour queries on grids, and in chains. */
#include "coordinator/habitat/index.h"

#include <stdlib.h>

/* The cells within a radius of one that is clear of the edges, in order. */
typedef struct stencil {
    size_t count;
    intptr_t *cells, *bytes; /* from the centre, as cells and as states */
    query_detail detail;
} stencil;

static stencil *make_stencil(hand *worker, const herd *kind, int radius, int parity, bool with_centre) {
    size_t most = (size_t)(2 * radius + 1) * (size_t)(2 * radius + 1);
    stencil *shape = malloc(sizeof *shape + most * (2 * sizeof(intptr_t) + 2 * sizeof(double)));
    if (!shape)
        turn_fail(&worker->now, "out of memory");
    intptr_t *cells = (intptr_t *)(shape + 1);
    double *x = (double *)(cells + 2 * most), *y = x + most;
    *shape = (stencil){0, cells, cells + most, {.offsets = {x, y, NULL}, .type = kind->number}};
    space plane = worker->home->rules->space;
    plane.torus = false;
    for (int down = -radius; down <= radius; down++)
        for (int across = -radius; across <= radius; across++) {
            if ((!down && !across && !with_centre) ||
                !space_within(&plane, (hy_point){0, parity, 0}, (hy_point){across, parity + down, 0}, radius))
                continue;
            x[shape->count] = across;
            y[shape->count] = down;
            shape->cells[shape->count] = down * plane.columns + across;
            shape->bytes[shape->count] = shape->cells[shape->count] * (intptr_t)kind->size;
            shape->count++;
        }
    return shape;
}

static hy_agents search_stencil(hand *worker, const herd *kind, hy_point centre, hy_cell cell, int radius) {
    const habitat *home = worker->home;
    int parity = home->rules->space.hexagons ? (int)centre.y & 1 : 0, with_centre = kind != worker->kind;
    stencil **kept = &worker->stencils[kind->number][radius][2 * parity + with_centre];
    if (!*kept)
        *kept = make_stencil(worker, kind, radius, parity, with_centre);
    const stencil *shape = *kept;
    worker->radius = radius;
    query_detail *detail = turn_scratch(&worker->now, sizeof *detail + shape->count * sizeof(intptr_t));
    if (kind->type->cells) {
        *detail = shape->detail;
        detail->centre = centre;
        return (hy_agents){(int)shape->count, (uintptr_t)herd_shown(kind, (size_t)cell), shape->bytes,
                           detail};
    }
    intptr_t *at = (intptr_t *)(detail + 1);
    const intptr_t *cells = shape->cells, *bytes = shape->bytes;
    _Atomic uint8_t *tenants = home->tenants + cell;
    size_t count = 0, all = shape->count;
    uint8_t tenant = (uint8_t)(kind->number + 1);
    for (size_t i = 0; i < all; i++) {
        at[count] = bytes[i];
        count += atomic_load_explicit(&tenants[cells[i]], memory_order_relaxed) == tenant;
    }
    *detail = (query_detail){.centre = centre, .type = kind->number};
    return (hy_agents){(int)count, (uintptr_t)(kind->mirror + (size_t)cell * kind->size), at, detail};
}

static void keep(hand *worker, const void *shown) {
    if (!BUFFER_PUSH(intptr_t, &worker->found, (intptr_t)shown))
        turn_fail(&worker->now, "out of memory");
}

static void search_bucket(hand *worker, const herd *kind, int64_t bucket, hy_point centre, double radius) {
    const habitat *home = worker->home;
    const space *world = &home->rules->space;
    size_t self = kind == worker->kind ? worker->slot : SIZE_MAX, place = (size_t)bucket;
    if (kind->type->cells) {
        if (place != self && herd_flags(kind, place) & AGENT_PRESENT)
            keep(worker, herd_shown(kind, place));
    } else if (kind->mirror) {
        if (atomic_load_explicit(&home->tenants[place], memory_order_relaxed) == kind->number + 1 &&
            home->tenant_slots[place] != self)
            keep(worker, kind->mirror + place * kind->size);
    } else {
        for (size_t link = kind->heads[place]; link; link = kind->next[link - 1])
            if (link - 1 != self &&
                (world->kind == SPACE_GRID ||
                 space_within(world, centre, habitat_place(home, kind, link - 1), radius)))
                keep(worker, herd_shown(kind, link - 1));
    }
}

static void search_line(hand *worker, const herd *kind, int64_t line, bucket_span across, hy_point centre,
                        double radius) {
    const space *world = &worker->home->rules->space;
    bool rounded = world->hexagons || world->four_way;
    for (int part = 0; part < across.parts; part++)
        for (int64_t x = across.first[part]; x <= across.last[part]; x++)
            if (!rounded || space_within(world, centre, (hy_point){(double)x, (double)line, 0}, radius))
                search_bucket(worker, kind, line * kind->type->tiles.across + x, centre, radius);
}

static void search_buckets(hand *worker, const herd *kind, hy_point centre, double radius) {
    const space *world = &worker->home->rules->space;
    const buckets *tiles = &kind->type->tiles;
    double reach = world->kind == SPACE_GRID ? floor(radius) : radius;
    bucket_span across =
        buckets_around(world, centre.x - reach, centre.x + reach, world->extent.x, tiles->across);
    bucket_span down =
        buckets_around(world, centre.y - reach, centre.y + reach, world->extent.y, tiles->down);
    bucket_span deep =
        buckets_around(world, centre.z - reach, centre.z + reach, world->extent.z, tiles->deep);
    for (int part = 0; part < down.parts; part++)
        for (int64_t y = down.first[part]; y <= down.last[part]; y++)
            for (int layer = 0; layer < deep.parts; layer++)
                for (int64_t z = deep.first[layer]; z <= deep.last[layer]; z++)
                    search_line(worker, kind, y * tiles->deep + z, across, centre, radius);
}

static bool suits_stencil(const hand *worker, const herd *kind, hy_point centre, hy_cell cell, int radius) {
    const habitat *home = worker->home;
    const space *world = &home->rules->space;
    if (centre.x < radius || centre.y < radius || centre.x + radius >= world->extent.x ||
        centre.y + radius >= world->extent.y)
        return false;
    if (kind->type->cells)
        return !atomic_load_explicit(&home->patchy, memory_order_relaxed) &&
               (kind != worker->kind || (size_t)cell == worker->slot);
    hy_point start = agent_position(home->rules, worker->now.type, 0, worker->now.before);
    return kind != worker->kind || (start.x == centre.x && start.y == centre.y);
}

hy_agents hand_search(hand *worker, herd *kind, hy_point centre, double radius) {
    const space *world = &worker->home->rules->space;
    worker->found.size = 0;
    hy_cell cell =
        world->kind == SPACE_GRID ? (int64_t)centre.y * world->columns + (int64_t)centre.x : HY_NOWHERE;
    if ((kind->mirror || kind->type->cells) && radius >= 1 && radius < STENCIL_RADII &&
        suits_stencil(worker, kind, centre, cell, (int)radius))
        return search_stencil(worker, kind, centre, cell, (int)radius);
    if (cell != HY_NOWHERE && radius < 1)
        search_bucket(worker, kind, cell, centre, radius);
    else
        search_buckets(worker, kind, centre, radius);
    intptr_t *states = turn_scratch(&worker->now, worker->found.size);
    if (worker->found.size)
        state_copy(states, worker->found.data, worker->found.size);
    return turn_found(&worker->now, kind->number, centre, states, NULL,
                      BUFFER_COUNT(intptr_t, &worker->found));
}

hy_id herd_identify(const habitat *home, const herd *kind, const void *shown) {
    const char *place = shown;
    if (kind->mirror)
        return kind->ids[home->tenant_slots[(size_t)(place - kind->mirror) / kind->size]];
    if (kind->index == INDEX_LINEUP)
        return kind->lineup->ids[(size_t)(place - kind->lineup->shown) / kind->size];
    return herd_id(kind, (size_t)(place - kind->shown) / kind->size);
}

void hand_fetch_around(const hand *worker, const herd *kind, size_t slot) {
    const habitat *home = worker->home;
    int64_t columns = home->rules->space.columns, radius = worker->radius, size = (int64_t)kind->size;
    if (!radius || radius > 3 || !(kind->mirror || kind->type->cells))
        return;
    hy_cell cell =
        kind->mirror ? space_cell_of(&home->rules->space, habitat_place(home, kind, slot)) : (hy_cell)slot;
    hy_cell first = cell - radius * (columns + 1), last = cell + radius * (columns - 1);
    if (first < 0 || last + 2 * radius >= space_cells(&home->rules->space))
        return;
    const char *states = kind->mirror ? kind->mirror : kind->shown;
    for (hy_cell left = first; left <= last; left += columns) {
        __builtin_prefetch(states + left * size);
        __builtin_prefetch(states + (left + 2 * radius + 1) * size - 1);
        if (kind->mirror)
            __builtin_prefetch((const void *)&home->tenants[left + radius]);
    }
}
