#include "coordinator/horizon/bounds.h"

static bool has_place(const agent_type *type) { return type->placed || type->cells; }

static bool uses_cells(const schema *rules) { return rules->layer_count || rules->space.exclusive; }

/* Distance means nothing to an agent with no place, so it is near whatever it is aware of. */
static double between(const schema *rules, int type, int toward, double declared) {
    bool measured =
        has_place(&rules->types[type]) && (toward == HY_CELLS || has_place(&rules->types[toward]));
    return declared < 0 || measured ? declared : INFINITY;
}

double bounds_reach(const schema *rules, int type, int toward) {
    const agent_type *actor = &rules->types[type];
    if (toward == HY_CELLS)
        return uses_cells(rules) ? between(rules, type, toward, fmin(actor->cell_range, actor->cell_reach))
                                 : -1;
    return between(rules, type, toward, fmin(actor->range[toward], actor->reach[toward]));
}

static bool may_bear(const schema *rules, int type, int child) {
    return !rules->types[child].cells && bounds_reach(rules, type, child) >= 0;
}

/* A bit for the type itself and each that may descend from it. */
static unsigned lineage_of(const schema *rules, int type) {
    unsigned line = 1U << type;
    for (int generation = 1; generation < rules->type_count; generation++)
        for (int parent = 0; parent < rules->type_count; parent++)
            for (int child = 0; child < rules->type_count; child++)
                if (line >> parent & 1 && may_bear(rules, parent, child))
                    line |= 1U << child;
    return line;
}

/* In one phase an agent moves, or a child appears as far off as it can reach. */
static double stride_of(const schema *rules, int type) {
    double stride = rules->types[type].placed ? rules->types[type].speed : 0;
    for (int child = 0; child < rules->type_count; child++)
        if (may_bear(rules, type, child))
            stride = fmax(stride, bounds_reach(rules, type, child));
    return stride;
}

static void widen(radii *table, int type, double radius) {
    table->radius[type] = fmax(table->radius[type], radius);
    table->any |= radius >= 0;
}

/* Whatever `member` can do or be seen to do, the horizon of its ancestor must stand for. */
static void inherit(bounds *derived, const schema *rules, int ancestor, int member) {
    derived->spread[ancestor] = fmax(derived->spread[ancestor], stride_of(rules, member) * (1 + 1e-6));
    derived->fertile[ancestor] |= may_bear(rules, ancestor, member);
    widen(&derived->sources[member], ancestor, 0);
    widen(&derived->actors[KIND_PATCH], ancestor, bounds_reach(rules, member, HY_CELLS));
    widen(&derived->cell_users, ancestor, between(rules, member, HY_CELLS, rules->types[member].cell_range));
    for (int other = 0; other < rules->type_count; other++) {
        double seen = between(rules, other, member, rules->types[other].range[member]);
        widen(&derived->seen[other], ancestor, seen);
        widen(&derived->actors[other], ancestor, bounds_reach(rules, member, other));
        widen(&derived->contacts[other], ancestor, seen);
        widen(&derived->contacts[ancestor], other, seen);
        derived->longest = isfinite(seen) ? fmax(derived->longest, seen) : derived->longest;
    }
}

void bounds_derive(bounds *derived, const schema *rules) {
    const space *world = &rules->space;
    radii none = {.any = false};
    for (int type = 0; type < HY_MAX_TYPES; type++)
        none.radius[type] = -1;
    *derived = (bounds){.actors[KIND_PATCH] = none, .cell_users = none};
    for (int type = 0; type < HY_MAX_TYPES; type++)
        derived->sources[type] = derived->seen[type] = derived->actors[type] = derived->contacts[type] = none;
    for (int type = 0; type < rules->type_count; type++) {
        unsigned line = lineage_of(rules, type);
        for (int member = 0; member < rules->type_count; member++)
            if (line >> member & 1)
                inherit(derived, rules, type, member);
    }
    derived->patch_radius = (world->four_way || world->hexagons ? PATCH_SIDE : 0.71 * PATCH_SIDE) + 1;
    derived->rounding = 1e-9 * (world->extent.x + world->extent.y + world->extent.z);
}

static bool lacks(fault *error, const schema *rules, const char *what, const char *call, const char *type,
                  const char *toward) {
    return fault_set(
        error, FAULT_INPUT,
        "this plan.schedule needs the model's bounds, and %s declares no %s for %s%s%s: call %s in "
        "its setup, or use plan.schedule = \"lockstep\"",
        rules->model->name, what, type, *toward ? " toward " : "", toward, call);
}

static bool type_declared(const schema *rules, const agent_type *type, fault *error) {
    static const char range_call[] = "hy_bound_range(world, type, toward, distance or HY_UNAWARE)";
    const char *name = type->declared->name;
    if (type->placed && !isfinite(type->speed))
        return lacks(error, rules, "top speed", "hy_bound_speed(world, type, distance)", name, "");
    /* A type that declares one range may leave others endless; it then waits for everybody. */
    return type->bounded || lacks(error, rules, "range", range_call, name, rules->types[0].declared->name);
}

bool bounds_declared(const schema *rules, fault *error) {
    if (rules->space.kind == SPACE_NONE)
        return fault_set(
            error, FAULT_INPUT,
            "this plan.schedule needs distances, and %s has no space: declare one, with "
            "hy_bound_speed and hy_bound_range for each type, or use plan.schedule = \"lockstep\"%s",
            rules->model->name, rules->network ? " or \"resplit\"" : "");
    for (int type = 0; type < rules->type_count; type++)
        if (!type_declared(rules, &rules->types[type], error))
            return false;
    return true;
}
