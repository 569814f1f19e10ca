/* Holds agents to the speeds and ranges that their model declared. */
#include "agents/manners.h"

/* Rounding in a model's own arithmetic is not a broken promise. */
static bool exceeds(const turn *now, double distance, double bound) {
    const hy_point *extent = &now->rules->space.extent;
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a turn always has rules */
    return distance > bound * (1 + 1e-9) + (extent->x + extent->y + extent->z) * 1e-15;
}

static bool starting(const turn *now) { return now->stage <= STAGE_INIT; }

static double distance_from_start(turn *now, hy_point point) {
    hy_point start = starting(now) ? turn_position(now) : turn_start(now);
    if (start.x == point.x && start.y == point.y && start.z == point.z)
        return 0;
    return space_distance(&now->rules->space, start, point);
}

static inline bool plainly_near(const turn *now, hy_point point, double limit) {
    if (starting(now) || !has_place(now->type))
        return false;
    hy_point start = turn_start(now);
    return plainly_within(&now->rules->space, point.x - start.x, point.y - start.y, point.z - start.z, limit);
}

void check_reach(turn *now, int toward, hy_point point, double radius) {
    double range = now->type->range[toward];
    if (range == INFINITY || plainly_near(now, point, range - radius))
        return;
    const agent_type *other = &now->rules->types[toward];
    if (range == HY_UNAWARE)
        turn_fail(now, "it used a %s, but its range toward them is declared HY_UNAWARE",
                  other->declared->name);
    if (!has_place(now->type) || !has_place(other))
        return;
    if (now->rules->space.kind == SPACE_GRID && radius < 0x1p31)
        radius = (int)radius;
    double distance = distance_from_start(now, point) + radius;
    if (exceeds(now, distance, range))
        turn_fail(now, "it reached %g toward type %s, past its declared range of %g; raise hy_bound_range%s",
                  distance, other->declared->name, range,
                  radius > 0 && distance > radius
                      ? ", which must cover its move in this phase plus the query's radius"
                      : "");
}

static hy_point position_as_seen(const turn *now, hy_id other, int type, const void *shown) {
    for (const sighting *seen = now->sightings; seen; seen = seen->earlier)
        for (int i = 0; i < seen->found.count; i++)
            if (seen->ids[i] == other)
                shown = hy_at(seen->found, i);
    return agent_position(now->rules, &now->rules->types[type], other, shown);
}

void check_reach_agent(turn *now, hy_id other, int type, const void *shown) {
    if (now->type->range[type] != INFINITY && other != now->agent.id)
        check_reach(now, type, position_as_seen(now, other, type, shown), 0);
}

void check_reach_id(turn *now, hy_id other) {
    const schema *rules = now->rules;
    if (!now->type->limits_agents || other == now->agent.id)
        return;
    int type = rules->cell_type;
    if (type >= 0 && other < space_cells(&rules->space)) {
        check_reach_agent(now, other, type, NULL);
    } else if (IN(now->stage) & WHEN_SEEING) {
        const void *shown = now->senses->read(now, other, &type);
        if (shown)
            check_reach_agent(now, other, type, shown);
    }
}

void check_reach_cell(turn *now, hy_cell cell) {
    const space *world = &now->rules->space;
    if (now->stage == STAGE_CELL) {
        int reach = now->rules->model->layers[now->layer].reach;
        space grid = *world;
        grid.kind = SPACE_GRID;
        grid.extent = (hy_point){(double)world->columns, (double)world->rows, 0};
        if (cell != now->agent.id && space_distance(&grid, space_cell_position(&grid, now->agent.id),
                                                    space_cell_position(&grid, cell)) > reach)
            turn_fail(now, "it read cell %lld, past the layer's .reach of %d", (long long)cell, reach);
        return;
    }
    double range = now->type->cell_range;
    if (range == HY_UNAWARE)
        turn_fail(now, "it used a cell, but its range toward HY_CELLS is declared HY_UNAWARE");
    if (range == INFINITY || !has_place(now->type) ||
        plainly_near(now, space_cell_position(world, cell), range))
        return;
    double distance = distance_from_start(now, space_cell_position(world, cell));
    if (exceeds(now, distance, range))
        turn_fail(now,
                  "it used a cell %g away, past its declared range of %g; raise hy_bound_range for HY_CELLS",
                  distance, range);
}

void check_act(turn *now, int toward, hy_point point) {
    const agent_type *other = toward == HY_CELLS ? NULL : &now->rules->types[toward];
    const char *name = other ? other->declared->name : "cell";
    double reach = other ? now->type->reach[toward] : now->type->cell_reach;
    if (!now->agent.step)
        return;
    if (reach == HY_UNAWARE)
        turn_fail(now, "it acted on a %s, but its reach toward them is declared HY_UNAWARE", name);
    double distance =
        has_place(now->type) && (!other || has_place(other)) ? distance_from_start(now, point) : 0;
    if (exceeds(now, distance, reach))
        turn_fail(now, "it acted on a %s %g away, past its declared reach of %g; raise hy_bound_reach", name,
                  distance, reach);
}

void check_act_id(turn *now, hy_id other) {
    int type;
    const void *shown =
        now->agent.step && other != now->agent.id ? now->senses->read(now, other, &type) : NULL;
    if (shown)
        check_act(now, type, position_as_seen(now, other, type, shown));
}

void check_speed(turn *now, hy_point to) {
    double speed = now->type->speed;
    if (speed == INFINITY || starting(now))
        return;
    double distance = distance_from_start(now, to);
    if (exceeds(now, distance, speed))
        turn_fail(now, "it moved %g in one phase, past its declared speed of %g; raise hy_bound_speed",
                  distance, speed);
}

void check_type(turn *now, int type, const char *caller) {
    if (type < 0 || type >= now->rules->type_count)
        turn_fail(now, "%s: there is no type %d", caller, type);
}

void refuse_cell(turn *now, hy_cell cell, const char *caller) {
    turn_fail(now, "%s: there is no cell %lld%s", caller, (long long)cell,
              cell == HY_NOWHERE ? " (HY_NOWHERE)" : "");
}
