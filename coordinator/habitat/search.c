/* Neighbour queries on grids, and in chains. */
#include "coordinator/habitat/index.h"

#include <stdlib.h>

/* The cells within a radius of one that is clear of the edges, in order. */
typedef struct stencil {
    size_t count;
    intptr_t *cells; /* from the centre */
    intptr_t *bytes; /* the same among cells' agents; otherwise just one state after another */
    int64_t *moves;  /* x and y together, as a state has them */
    hy_offsets offsets;
} stencil;

static int64_t both(int x, int y) { return x + y * (INT64_C(1) << 32); }

static __attribute__((noinline)) stencil *make_stencil(hand *worker, const herd *kind, int radius, int parity,
                                                       bool with_centre) {
    size_t most = (size_t)(2 * radius + 1) * (size_t)(2 * radius + 1);
    stencil *shape =
        malloc(sizeof *shape + most * (2 * sizeof(intptr_t) + 2 * sizeof(double) + 2 * sizeof(int)));
    if (!shape)
        turn_fail(&worker->now, "out of memory");
    intptr_t *cells = (intptr_t *)(shape + 1);
    double *x = (double *)(cells + 2 * most), *y = x + most;
    *shape = (stencil){0, cells, cells + most, (int64_t *)(y + most), {x, y, NULL}};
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
            shape->bytes[shape->count] =
                (kind->type->cells ? shape->cells[shape->count] : (intptr_t)shape->count) *
                (intptr_t)kind->size;
            shape->moves[shape->count] = both(across, down);
            shape->count++;
        }
    return shape;
}

static int list_tenants(const habitat *home, const herd *kind, const stencil *shape, hy_cell cell,
                        intptr_t *at) {
    int count = 0;
    for (size_t i = 0; i < shape->count; i++) {
        hy_cell other = cell + shape->cells[i];
        at[count] = (intptr_t)(home->tenant_slots[other] * kind->size);
        count += atomic_load_explicit(&home->tenants[other], memory_order_relaxed) == kind->number + 1;
    }
    return count;
}

/* Every cell is copied, and an empty one is overwritten by the next, so that no branch depends on who is
 * there. */
static inline __attribute__((always_inline)) int copy_tenants(const habitat *home, const herd *kind,
                                                              const stencil *shape, hy_cell cell,
                                                              int64_t centre, char *states, size_t width) {
    const stencil s = *shape;
    const char *mirror = kind->mirror + (size_t)cell * width;
    _Atomic uint8_t *tenants = home->tenants + cell;
    size_t size = kind->size, x_offset = kind->type->x, offset = kind->mirrored.offset;
    uint8_t tenant = (uint8_t)(kind->number + 1);
    char *next = states;
#pragma GCC unroll 4
    for (size_t i = 0; i < s.count; i++) {
        intptr_t other = s.cells[i];
        memcpy(next + offset, mirror + other * (intptr_t)width, width);
        memcpy(next + x_offset, &(int64_t){centre + s.moves[i]}, sizeof centre);
        next += size & -(size_t)(atomic_load_explicit(&tenants[other], memory_order_relaxed) == tenant);
    }
    return (int)((uint32_t)(next - states) / (uint32_t)size);
}

static hy_agents search_stencil(hand *worker, const herd *kind, hy_point centre, hy_cell cell, int radius) {
    const habitat *home = worker->home;
    int parity = home->rules->space.hexagons ? (int)centre.y & 1 : 0, with_centre = kind != worker->kind;
    stencil **kept = &worker->stencils[kind->number][radius][2 * parity + with_centre];
    if (!*kept)
        *kept = make_stencil(worker, kind, radius, parity, with_centre);
    const stencil *shape = *kept;
    worker->radius = radius;
    size_t copies = kind->mirror        ? shape->count * kind->size
                    : kind->type->cells ? 0
                                        : shape->count * sizeof(intptr_t);
    query_detail *detail = turn_scratch(&worker->now, sizeof *detail + copies);
    if (kind->type->cells) {
        *detail = (query_detail){.offsets = shape->offsets, .centre = centre, .type = kind->number};
        return (hy_agents){(int)shape->count, (uintptr_t)herd_shown(kind, (size_t)cell), shape->bytes,
                           detail};
    }
    *detail = (query_detail){.centre = centre, .type = kind->number};
    if (!kind->mirror)
        return (hy_agents){list_tenants(home, kind, shape, cell, (intptr_t *)(detail + 1)),
                           (uintptr_t)kind->shown, (intptr_t *)(detail + 1), detail};
    char *states = memset(detail + 1, 0, copies);
    int64_t place = both((int)centre.x, (int)centre.y);
    size_t width = kind->mirrored.size;
    int count = width == 1   ? copy_tenants(home, kind, shape, cell, place, states, 1)
                : width == 2 ? copy_tenants(home, kind, shape, cell, place, states, 2)
                : width == 4 ? copy_tenants(home, kind, shape, cell, place, states, 4)
                             : copy_tenants(home, kind, shape, cell, place, states, 8);
    return (hy_agents){count, (uintptr_t)states, shape->bytes, detail};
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
    } else if (home->tenants) {
        if (atomic_load_explicit(&home->tenants[place], memory_order_relaxed) == kind->number + 1 &&
            home->tenant_slots[place] != self)
            keep(worker, herd_shown(kind, home->tenant_slots[place]));
    } else {
        for (size_t link = kind->heads[place]; link; link = kind->next[link - 1])
            if (link - 1 != self &&
                (world->kind == SPACE_GRID ||
                 space_within(world, centre, habitat_place(home, kind, link - 1), radius)))
                keep(worker, herd_shown(kind, link - 1));
    }
}

typedef struct {
    hand *worker;
    hy_point centre;
    double radius;
} search;

static inline void search_line(void *context, const herd *kind, int64_t line, bucket_span across) {
    const search *query = context;
    const space *world = &query->worker->home->rules->space;
    bool rounded = world->hexagons || world->four_way;
    for (int part = 0; part < across.parts; part++)
        for (int64_t x = across.first[part]; x <= across.last[part]; x++)
            if (!rounded ||
                space_within(world, query->centre, (hy_point){(double)x, (double)line, 0}, query->radius))
                search_bucket(query->worker, kind, line * kind->type->tiles.across + x, query->centre,
                              query->radius);
}

static void search_buckets(hand *worker, const herd *kind, hy_point centre, double radius) {
    const space *world = &worker->home->rules->space;
    bucket_box box = herd_box(kind, world, centre, world->kind == SPACE_GRID ? floor(radius) : radius);
    herd_walk_box(kind, &box, search_line, &(search){worker, centre, radius});
}

static inline bool suits_stencil(const hand *worker, const herd *kind, hy_point centre, int radius) {
    const habitat *home = worker->home;
    const space *world = &home->rules->space;
    if (centre.x < radius || centre.y < radius || centre.x + radius >= world->extent.x ||
        centre.y + radius >= world->extent.y)
        return false;
    if (kind->type->cells)
        return !atomic_load_explicit(&home->patchy, memory_order_relaxed);
    hy_point start = agent_position(home->rules, worker->now.type, 0, worker->now.before);
    return kind != worker->kind || (start.x == centre.x && start.y == centre.y);
}

static hy_cell cell_of(const space *world, hy_point centre) {
    return (int64_t)centre.y * world->columns + (int64_t)centre.x;
}

static __attribute__((noinline)) hy_agents search_slowly(hand *worker, herd *kind, hy_point centre,
                                                         double radius) {
    const space *world = &worker->home->rules->space;
    worker->found.size = 0;
    if (world->kind == SPACE_GRID && radius < 1)
        search_bucket(worker, kind, cell_of(world, centre), centre, radius);
    else
        search_buckets(worker, kind, centre, radius);
    intptr_t *states = turn_scratch(&worker->now, worker->found.size);
    if (worker->found.size)
        state_copy(states, worker->found.data, worker->found.size);
    return turn_found(&worker->now, kind->number, centre, states, NULL,
                      BUFFER_COUNT(intptr_t, &worker->found));
}

/* A query with a radius is always from where the agent is, and a cell's agent cannot move. */
hy_agents hand_search(hand *worker, herd *kind, hy_point centre, double radius) {
    const space *world = &worker->home->rules->space;
    if (!(world->exclusive || kind->type->cells) || radius < 1 || radius >= STENCIL_RADII ||
        !suits_stencil(worker, kind, centre, (int)radius))
        return search_slowly(worker, kind, centre, radius);
    return search_stencil(worker, kind, centre,
                          worker->kind->type->cells ? (hy_cell)worker->slot : cell_of(world, centre),
                          (int)radius);
}

hy_id herd_identify(const habitat *home, const herd *kind, const void *shown) {
    const char *place = shown;
    if (kind->mirror)
        return kind->ids[home->tenant_slots[space_cell_of(
            &home->rules->space, agent_position(home->rules, kind->type, 0, shown))]];
    if (kind->index == INDEX_LINEUP)
        return kind->lineup->ids[(size_t)(place - kind->lineup->shown) / kind->size];
    return herd_id(kind, (size_t)(place - kind->shown) / kind->size);
}

void hand_fetch_around(const hand *worker, const herd *kind, size_t slot) {
    const habitat *home = worker->home;
    int64_t columns = home->rules->space.columns, radius = worker->radius;
    if (!radius || radius > 3 || !(kind->mirror || kind->type->cells))
        return;
    const loose_int *place = (const loose_int *)((const char *)herd_state(kind, slot) + kind->type->x);
    hy_cell cell = kind->mirror ? place[1] * columns + place[0] : (hy_cell)slot;
    hy_cell first = cell - radius * columns, last = cell + radius * columns;
    for (hy_cell middle = first; first >= 0 && last < space_cells(&home->rules->space) && middle <= last;
         middle += columns) {
        fetch_line(kind->mirror ? kind->mirror + middle * kind->mirrored.size
                                : herd_shown(kind, (size_t)middle));
        if (kind->mirror)
            fetch_line(&home->tenants[middle]);
    }
}
