/* The part of the model interface that looks at other agents and at cells. */
#include "agents/manners.h"

#include <stdlib.h>

static turn *seeking(hy_agent *self, int type, double radius, const char *caller) {
    turn *now = turn_during(self, WHEN_SEEING, caller);
    if (type < 0 || type >= now->rules->type_count || !has_place(&now->rules->types[type]))
        turn_fail(now, "%s: %d is not a type with a place in the world", caller, type);
    if (!(radius >= 0))
        turn_fail(now, "%s: the radius is %g; it must be at least 0", caller, radius);
    return now;
}

static __attribute__((noinline)) hy_agents seek_carefully(hy_agent *self, int type, double radius) {
    turn *now = seeking(self, type, radius, "hy_neighbours");
    hy_point centre = turn_position(now);
    check_reach(now, type, centre, radius);
    return now->senses->within(now, type, centre, radius);
}

/* The usual case needs no distance: it has not moved, and looks no further than it may. */
hy_agents hy_neighbours(hy_agent *self, int type, double radius) {
    turn *now = turn_of(self);
    const agent_type *own = now->type;
    if (!(IN(now->stage) & WHEN_SEEING) || (unsigned)type >= (unsigned)now->rules->type_count ||
        !has_place(&now->rules->types[type]) || !(radius >= 0 && radius <= own->range[type]) ||
        !(own->cells || (own->placed && turn_unmoved(now))))
        return seek_carefully(self, type, radius);
    return now->senses->within(now, type, turn_start(now), radius);
}

hy_agents hy_agents_in(hy_agent *self, int type, hy_cell cell) {
    turn *now = seeking(self, type, 0, __func__);
    if (now->rules->space.kind != SPACE_GRID)
        turn_fail(now, "hy_agents_in needs a grid; in continuous space use hy_neighbours");
    check_cell(now, cell, __func__);
    hy_point centre = space_cell_position(&now->rules->space, cell);
    check_reach(now, type, centre, 0);
    hy_agents found = now->senses->within(now, type, centre, 0);
    if (found.count && has_place(now->type)) {
        query_detail *detail = turn_scratch(now, sizeof *detail);
        *detail = (query_detail){((const query_detail *)found.detail)->ids, .centre = turn_position(now),
                                 .type = type};
        found.detail = detail;
    }
    return found;
}

const hy_id *hy_ids(hy_agent *self, hy_agents found) {
    turn *now = turn_of(self);
    const query_detail *detail = found.detail;
    if (detail->ids)
        return detail->ids;
    hy_id *ids = turn_scratch(now, (size_t)found.count * sizeof *ids);
    for (int i = 0; i < found.count; i++)
        ids[i] = now->senses->identify(now, detail->type, hy_at(found, i));
    return ids;
}

/* Of links to agents of several types. One of them may die before the model's function returns. */
typedef struct {
    query_detail detail;
    const uint8_t *types;
} link_detail;

static hy_point position_found(turn *now, hy_agents found, const hy_id *ids, int index) {
    int type = ((const query_detail *)found.detail)->type;
    if (type < 0)
        type = ((const link_detail *)found.detail)->types[index];
    if (!has_place(&now->rules->types[type]))
        turn_fail(now, "hy_offsets_to: agent %lld has no place", (long long)ids[index]);
    return agent_position(now->rules, &now->rules->types[type], ids ? ids[index] : 0, hy_at(found, index));
}

static __attribute__((noinline)) hy_offsets work_out_offsets(hy_agent *self, hy_agents found) {
    turn *now = turn_of(self);
    const query_detail *detail = found.detail;
    size_t count = (size_t)found.count;
    const hy_id *ids = detail->type < 0 || now->rules->types[detail->type].cells ? hy_ids(self, found) : NULL;
    double *x = turn_scratch(now, 3 * count * sizeof *x), *y = x + count, *z = y + count;
    for (int i = 0; i < found.count; i++) {
        hy_point way = space_offset(&now->rules->space, detail->centre, position_found(now, found, ids, i));
        x[i] = way.x;
        y[i] = way.y;
        z[i] = way.z;
    }
    return (hy_offsets){x, y, now->rules->space.extent.z > 0 ? z : NULL};
}

hy_offsets hy_offsets_to(hy_agent *self, hy_agents found) {
    const query_detail *detail = found.detail;
    return detail->offsets.x ? detail->offsets : work_out_offsets(self, found);
}

const double *hy_weights(hy_agent *self, hy_agents found) {
    const query_detail *detail = found.detail;
    if (!detail->weights && found.count)
        turn_fail(turn_of(self), "hy_weights is for what hy_linked found");
    return detail->weights;
}

typedef struct {
    double distance;
    hy_id id;
    intptr_t state;
} candidate;

static int nearer(const void *first, const void *second) {
    const candidate *a = first, *b = second;
    return a->distance != b->distance ? (a->distance < b->distance ? -1 : 1)
                                      : (a->id > b->id) - (a->id < b->id);
}

static hy_agents keep_nearest(turn *now, hy_agents found, int count) {
    const query_detail *detail = found.detail;
    const space *world = &now->rules->space;
    const hy_id *all_ids = hy_ids(&now->agent, found);
    candidate *list = turn_scratch(now, (size_t)found.count * sizeof *list + 1);
    for (int i = 0; i < found.count; i++) {
        hy_point at = position_found(now, found, all_ids, i), way = space_offset(world, detail->centre, at);
        double distance = world->kind == SPACE_GRID ? space_distance(world, detail->centre, at)
                                                    : way.x * way.x + way.y * way.y + way.z * way.z;
        list[i] = (candidate){distance, all_ids[i], (intptr_t)hy_at(found, i)};
    }
    qsort(list, (size_t)found.count, sizeof *list, nearer);
    size_t kept = (size_t)(found.count < count ? found.count : count);
    intptr_t *states = turn_scratch(now, kept * sizeof *states);
    hy_id *ids = turn_scratch(now, kept * sizeof *ids);
    for (size_t i = 0; i < kept; i++) {
        states[i] = list[i].state;
        ids[i] = list[i].id;
    }
    return turn_found(now, detail->type, detail->centre, states, ids, kept);
}

hy_agents hy_nearest(hy_agent *self, int type, int count, double radius) {
    turn *now = seeking(self, type, radius, __func__);
    if (count < 0)
        turn_fail(now, "hy_nearest: the count is %d; it must be at least 0", count);
    hy_point centre = turn_position(now), extent = now->rules->space.extent;
    check_reach(now, type, centre, radius);
    double furthest = fmin(radius, extent.x + extent.y + extent.z);
    for (double tried = 0.999 / now->rules->types[type].tiles.scale.x;; tried *= 2) {
        hy_agents found = now->senses->within(now, type, centre, fmin(tried, furthest));
        if (found.count >= count || tried >= furthest)
            return keep_nearest(now, found, count);
    }
}

hy_agents hy_linked(hy_agent *self) {
    turn *now = turn_during(self, WHEN_SEEING, __func__);
    size_t count = 0, living = 0;
    const agent_link *links = now->senses->links(now, &count);
    if (now->senses->expect)
        now->senses->expect(now, links, count);
    link_detail *kept =
        turn_scratch(now, sizeof *kept + count * (sizeof(hy_id) + sizeof(double) + sizeof(intptr_t) + 1));
    query_detail *detail = &kept->detail;
    hy_id *ids = (hy_id *)(kept + 1);
    double *weights = (double *)(ids + count);
    intptr_t *states = (intptr_t *)(weights + count);
    uint8_t *types = (uint8_t *)(states + count);
    kept->types = types;
    for (size_t i = 0; i < count; i++) {
        int type;
        const void *shown = now->senses->read(now, links[i].to, &type);
        if (!shown)
            continue;
        if (now->type->limits_agents)
            check_reach_agent(now, links[i].to, type, shown);
        states[living] = (intptr_t)shown;
        types[living] = (uint8_t)type;
        ids[living] = links[i].to;
        weights[living++] = links[i].weight;
    }
    *detail = (query_detail){.ids = ids, .weights = weights, .type = now->rules->type_count == 1 ? 0 : -1};
    if (has_place(now->type))
        detail->centre = turn_position(now);
    return (hy_agents){.count = (int)living, .at = states, .detail = detail};
}

static inline const void *look_up(hy_agent *self, hy_id other, int *type, const char *caller) {
    turn *now = turn_during(self, WHEN_SEEING, caller);
    const void *shown = other < 0 ? NULL : now->senses->read(now, other, type);
    if (shown && now->type->limits_agents)
        check_reach_agent(now, other, *type, shown);
    return shown;
}

const void *hy_read(hy_agent *self, hy_id other) { return look_up(self, other, &(int){0}, __func__); }

int hy_type_of(hy_agent *self, hy_id other) {
    int type;
    return look_up(self, other, &type, __func__) ? type : -1;
}

double hy_layer_at(hy_agent *self, int layer, hy_cell cell) {
    turn *now = turn_during(self, self->step ? WHEN_ACTING | IN(STAGE_CELL) : WHEN_ACTING, __func__);
    if (layer < 0 || layer >= now->rules->layer_count)
        turn_fail(now, "there is no layer %d", layer);
    check_cell(now, cell, __func__);
    check_reach_cell(now, cell);
    return now->senses->layer(now, layer, cell);
}

static turn *on_grid(hy_agent *self, const char *caller) {
    turn *now = turn_during(self, WHEN_SEEING, caller);
    if (now->rules->space.kind != SPACE_GRID)
        turn_fail(now, "%s needs a grid", caller);
    return now;
}

bool hy_is_empty(hy_agent *self, hy_cell cell) {
    turn *now = on_grid(self, __func__);
    check_cell(now, cell, __func__);
    check_reach_cell(now, cell);
    return now->senses->empty(now, cell);
}

hy_cell hy_random_empty_cell(hy_agent *self) {
    turn *now = on_grid(self, __func__);
    const space *grid = &now->rules->space;
    int64_t cells = space_cells(grid), empty = 0;
    if (now->type->cell_range < grid->extent.x + grid->extent.y)
        turn_fail(now,
                  "hy_random_empty_cell looks at the whole grid, past its declared range toward HY_CELLS");
    for (int64_t tries = 0; tries < 16 + cells / 8; tries++) {
        hy_cell cell = hy_below(self, cells);
        if (now->senses->empty(now, cell))
            return cell;
    }
    /* Nearly full: one pass, in which the nth empty cell replaces the choice with probability 1/n. */
    hy_cell chosen = HY_NOWHERE;
    for (hy_cell cell = 0; cell < cells; cell++)
        if (now->senses->empty(now, cell) && hy_below(self, ++empty) == 0)
            chosen = cell;
    return chosen;
}
