/* The part of the model interface that takes a world. */
#include "agents/random.h"
#include "agents/turn.h"

#include <stdarg.h>
#include <stdio.h>

#define MOST_CELLS 0x1p40
#define MOST_FOUNDERS (INT64_C(1) << 48)

/* That view is part of a turn, and has no step: under some plans, agents are at different ones. */
static bool is_agents_view(const hy_world *world) { return world->steps_done < 0; }

void hy_refuse(hy_world *world, const char *format, ...) {
    char text[sizeof world->error->text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (is_agents_view(world))
        turn_fail((turn *)(void *)((char *)world - offsetof(turn, world)), "%s", text);
    fault_set(world->error, world->building ? FAULT_INPUT : FAULT_RUN, "%s", text);
    siglongjmp(*world->escape, TURN_FAILED);
}

static schema *building(hy_world *world, const char *caller) {
    if (!world->building)
        hy_refuse(world, "%s is for setup alone", caller);
    return world->building;
}

static agent_type *type_at(hy_world *world, int type, const char *caller) {
    schema *rules = building(world, caller);
    if (type < 0 || type >= rules->type_count)
        hy_refuse(world, "%s: there is no type %d; the model has %d", caller, type, rules->type_count);
    return &rules->types[type];
}

static space *new_space(hy_world *world, unsigned flags, unsigned allowed, const char *caller) {
    schema *rules = building(world, caller);
    if (rules->space.kind != SPACE_NONE)
        hy_refuse(world, "%s: the model has a space already", caller);
    if (flags & ~allowed)
        hy_refuse(world, "%s was given a flag that is not for this kind of space", caller);
    rules->space = (space){.torus = flags & HY_TORUS,
                           .hexagons = flags & HY_HEXAGONS,
                           .four_way = flags & HY_FOUR_WAY,
                           .exclusive = flags & HY_EXCLUSIVE};
    return &rules->space;
}

void hy_grid(hy_world *world, int64_t width, int64_t height, unsigned flags) {
    space *grid = new_space(world, flags, HY_TORUS | HY_HEXAGONS | HY_FOUR_WAY | HY_EXCLUSIVE, __func__);
    if (world->rules->origin.layers) {
        width = world->rules->origin.columns;
        height = world->rules->origin.rows;
    }
    if (width < 1 || height < 1 || width > 1 << 30 || height > 1 << 30 ||
        (double)width * (double)height > MOST_CELLS)
        hy_refuse(world, "a grid of %lld by %lld: each side must be from 1 to 2^30, with at most 2^40 cells",
                  (long long)width, (long long)height);
    if (grid->hexagons && (grid->four_way || (grid->torus && height % 2)))
        hy_refuse(world, "hexagons cannot be HY_FOUR_WAY, and need an even height on a torus");
    grid->kind = SPACE_GRID;
    grid->extent = (hy_point){(double)width, (double)height, 0};
    grid->columns = width;
    grid->rows = height;
}

void hy_continuous(hy_world *world, double width, double height, double depth, unsigned flags) {
    space *room = new_space(world, flags, HY_TORUS, __func__);
    if (!(width >= 1e-50 && height >= 1e-50 && (depth == 0 || depth >= 1e-50) &&
          width + height + depth <= 1e50))
        hy_refuse(world, "a space of %g by %g by %g: sides must be from 1e-50 to 1e50; depth may be 0", width,
                  height, depth);
    room->kind = SPACE_CONTINUOUS;
    room->extent = (hy_point){width, height, depth};
    if (depth == 0 && ceil(width) * ceil(height) <= MOST_CELLS) {
        room->columns = (int64_t)ceil(width);
        room->rows = (int64_t)ceil(height);
    }
    const origin *given = &world->rules->origin;
    if (given->layers && (given->columns != room->columns || given->rows != room->rows))
        hy_refuse(world, "the layer file has %lld by %lld cells, but the space has %lld by %lld",
                  (long long)given->columns, (long long)given->rows, (long long)room->columns,
                  (long long)room->rows);
}

void hy_network(hy_world *world, unsigned flags) {
    schema *rules = building(world, __func__);
    if (flags & ~(unsigned)(HY_DIRECTED | HY_WEIGHTED))
        hy_refuse(world, "hy_network takes only HY_DIRECTED and HY_WEIGHTED");
    rules->network = true;
    rules->directed = flags & HY_DIRECTED;
    rules->weighted = flags & HY_WEIGHTED;
}

static int64_t populated(const schema *rules) {
    const id_range *last = rules->group_count ? &rules->groups[rules->group_count - 1].ids : NULL;
    return last ? last->first + last->count : 0;
}

void hy_populate(hy_world *world, int type, int64_t count) {
    if (type_at(world, type, __func__)->cells)
        hy_refuse(world, "hy_populate: type %d fills the cells already", type);
    schema *rules = world->building;
    int64_t first = populated(rules);
    if (count < 0 || count > MOST_FOUNDERS - first)
        hy_refuse(world, "cannot make %lld agents: the limits are 0 and 2^48", (long long)count);
    if (rules->group_count == sizeof rules->groups / sizeof rules->groups[0])
        hy_refuse(world, "hy_populate can be called at most %d times", rules->group_count);
    rules->groups[rules->group_count].type = type;
    rules->groups[rules->group_count++].ids = (id_range){first, count};
}

void hy_populate_cells(hy_world *world, int type) {
    agent_type *cells = type_at(world, type, __func__);
    schema *rules = world->building;
    if (rules->space.kind != SPACE_GRID || rules->group_count)
        hy_refuse(world, "hy_populate_cells comes once, after hy_grid and before any hy_populate");
    hy_populate(world, type, space_cells(&rules->space));
    cells->cells = true;
    rules->cell_type = type;
}

static void set_pattern(hy_world *world, link_pattern pattern, double degree, double rewiring,
                        const char *caller) {
    schema *rules = building(world, caller);
    if (!(degree >= 0 && degree <= 1e6 && rewiring >= 0 && rewiring <= 1))
        hy_refuse(world, "%s: the degree must be from 0 to a million, and a probability from 0 to 1", caller);
    if (rules->pattern)
        hy_refuse(world, "%s: the model has a pattern of links already", caller);
    rules->pattern = pattern;
    rules->pattern_degree = degree;
    rules->pattern_rewiring = rewiring;
}

void hy_link_at_random(hy_world *world, double mean_degree) {
    set_pattern(world, LINKS_AT_RANDOM, mean_degree, 0, __func__);
}

void hy_link_small_world(hy_world *world, int degree, double rewiring) {
    if (degree % 2)
        hy_refuse(world, "hy_link_small_world needs an even degree, not %d", degree);
    set_pattern(world, LINKS_SMALL_WORLD, degree, rewiring, __func__);
}

void hy_link_scale_free(hy_world *world, int links_per_agent) {
    set_pattern(world, LINKS_SCALE_FREE, links_per_agent, 0, __func__);
}

void hy_diffuse(hy_world *world, int layer, double share) {
    schema *rules = building(world, __func__);
    if (layer < 0 || layer >= rules->layer_count || !(share >= 0 && share <= 1))
        hy_refuse(world, "hy_diffuse needs a declared layer and a share from 0 to 1, not %d and %g", layer,
                  share);
    rules->diffusion[layer] = share;
}

void hy_bound_speed(hy_world *world, int type, double distance) {
    if (!(distance >= 0))
        hy_refuse(world, "hy_bound_speed needs a distance of at least 0, not %g", distance);
    type_at(world, type, __func__)->speed = distance;
}

void hy_bound_range(hy_world *world, int type, int toward, double distance) {
    agent_type *seeker = type_at(world, type, __func__);
    if (!(distance >= 0) && distance != HY_UNAWARE)
        hy_refuse(world, "hy_bound_range needs a distance of at least 0, or HY_UNAWARE, not %g", distance);
    if (toward != HY_CELLS)
        type_at(world, toward, __func__);
    *(toward == HY_CELLS ? &seeker->cell_range : &seeker->range[toward]) = distance;
    seeker->bounded = true;
    seeker->limits_agents |= toward != HY_CELLS && isfinite(distance);
}

void hy_bound_reach(hy_world *world, int type, int toward, double distance) {
    agent_type *actor = type_at(world, type, __func__);
    if (!(distance >= 0) && distance != HY_UNAWARE)
        hy_refuse(world, "hy_bound_reach needs a distance of at least 0, or HY_UNAWARE, not %g", distance);
    if (toward != HY_CELLS)
        type_at(world, toward, __func__);
    *(toward == HY_CELLS ? &actor->cell_reach : &actor->reach[toward]) = distance;
    actor->limits_acts = true;
}

void hy_goal(hy_world *world, hy_id agent) {
    building(world, __func__)->goal = agent < 0 ? HY_NOBODY : agent;
}

bool hy_given(const hy_world *world, unsigned input) {
    const origin *given = &world->rules->origin;
    return ((input & HY_GIVEN_AGENTS) && given->agents) || ((input & HY_GIVEN_LINKS) && given->links);
}

hy_point hy_extent(const hy_world *world) { return world->rules->space.extent; }

int64_t hy_founders(const hy_world *world) {
    const schema *rules = world->rules;
    if (!world->building)
        return rules->founders;
    int64_t given = 0;
    for (size_t i = 0; i < rules->origin.founder_ranges; i++)
        given += rules->origin.founders[i].count;
    return given && rules->cell_type < 0 ? given : populated(rules);
}

hy_id hy_founder(const hy_world *world, int64_t rank) {
    if (world->building)
        hy_refuse((hy_world *)world, "hy_founder is not for setup, which decides who the founders are");
    return rank >= 0 && rank < world->rules->founders ? schema_founder(world->rules, rank) : HY_NOBODY;
}

static void keep_from_agents(const hy_world *world, const char *caller) {
    if (is_agents_view(world))
        hy_refuse((hy_world *)world, "%s is for `between` and `stop`; agents have hy_step and hy_global",
                  caller);
}

int64_t hy_steps_done(const hy_world *world) {
    keep_from_agents(world, __func__);
    return world->steps_done;
}

double hy_measured(const hy_world *world, int metric_index) {
    keep_from_agents(world, __func__);
    if (world->building || metric_index < 0 || metric_index >= world->rules->metric_count)
        hy_refuse((hy_world *)world, "hy_measured: metric %d has not been measured", metric_index);
    return world->metrics[metric_index];
}

double *hy_globals(hy_world *world) {
    keep_from_agents(world, __func__);
    return world->globals;
}

double hy_world_random(hy_world *world) {
    keep_from_agents(world, __func__);
    uint64_t when = world->building ? UINT64_MAX : (uint64_t)world->steps_done;
    return random_unit(random_at(world->rules->seed, DRAWS_OF_WORLD, when, world->draws++).first);
}
