/* A family of models, one for each number: any space, several types and phases, and any mix of what agents
 * can do. What an agent shows and what it writes to cells take few values, so changes are often undone. */
#include "agents/random.h"
#include "tests/models/models.h"

#include <math.h>

enum { WALKER, RUNNER, GHOST, PATCH, TYPES };
enum { NO_SPACE, GRID, FLAT, DEEP };
enum { LOOK, RECALL, WRITE, SEND, LINK, MOVE, CLAIM, BREED, DIE, HABITS };

typedef struct {
    uint32_t face, memory;
    hy_id peer;
} mind;

typedef struct {
    mind own;
    int x, y;
} on_grid;

typedef struct {
    mind own;
    double x, y, z;
} in_space;

typedef struct {
    int space, layers, reach;
    unsigned space_flags, network_flags;
    hy_point extent;
    bool network, patches, bounded;
    double radius, speed, sleep;
    int agents[PATCH];
    double habits[TYPES][HABITS]; /* the chance of each, in a turn */
} recipe;

static recipe mix;
static hy_model model;

static bool is_placed(int type) { return mix.space != NO_SPACE && type < GHOST; }
static bool has_place(int type) { return is_placed(type) || (type == PATCH && mix.patches); }
static bool is_exclusive(void) { return mix.space_flags & HY_EXCLUSIVE; }
static bool feels_like(hy_agent *self, int habit) { return hy_chance(self, mix.habits[self->type][habit]); }
static mind *mind_of(hy_agent *self) { return hy_state(self); }
static void note(hy_agent *self, double value) { remember(&mind_of(self)->memory, value); }

static void setup(hy_world *world, const void *given) {
    (void)given;
    if (mix.space == GRID)
        hy_grid(world, (int64_t)mix.extent.x, (int64_t)mix.extent.y, mix.space_flags);
    else if (mix.space != NO_SPACE)
        hy_continuous(world, mix.extent.x, mix.extent.y, mix.extent.z, mix.space_flags);
    if (mix.patches)
        hy_populate_cells(world, PATCH);
    for (int type = GHOST; type >= 0; type--)
        hy_populate(world, type, mix.agents[type]);
    if (mix.network) {
        hy_network(world, mix.network_flags);
        hy_link_at_random(world, mix.bounded ? 0 : 2);
    }
    for (int type = 0; type < TYPES && mix.bounded; type++) {
        hy_bound_speed(world, type, 2 * mix.speed + 2);
        for (int toward = HY_CELLS; toward < TYPES; toward++)
            hy_bound_range(world, type, toward,
                           has_place(type) && (toward < 0 || has_place(toward))
                               ? mix.radius + 2 * mix.speed + 3
                               : HY_UNAWARE);
    }
}

static hy_cell some_cell(hy_agent *self) {
    if (!has_place(self->type) || (!mix.bounded && hy_chance(self, 0.3)))
        return hy_below(self, (int64_t)(ceil(mix.extent.x) * ceil(mix.extent.y)));
    hy_cell cells[9] = {hy_here(self)};
    return cells[hy_below(self, 1 + hy_adjacent(self, cells + 1))];
}

static int some_layer(hy_agent *self) { return (int)hy_below(self, mix.layers); }

/* Returns one of them, or HY_NOBODY. */
static hy_id study(hy_agent *self, hy_agents found, bool placed) {
    const hy_id *ids = hy_ids(self, found);
    hy_offsets ways = placed ? hy_offsets_to(self, found) : (hy_offsets){0};
    for (int i = 0; i < found.count; i++) {
        remember_id(&mind_of(self)->memory, ids[i]);
        note(self, ((const mind *)hy_at(found, i))->face);
        note(self, placed ? ways.x[i] + 3 * ways.y[i] + (ways.z ? 7 * ways.z[i] : 0) : 0);
    }
    return found.count ? ids[hy_below(self, found.count)] : HY_NOBODY;
}

static hy_id look_around(hy_agent *self) {
    int type = mix.patches && hy_chance(self, 0.3) ? PATCH : (int)hy_below(self, GHOST);
    int64_t how = hy_below(self, 8);
    if (mix.space == GRID && (how == 0 || !has_place(self->type))) {
        note(self, hy_is_empty(self, some_cell(self)));
        return study(self, hy_agents_in(self, type, some_cell(self)), true);
    }
    if (!has_place(self->type))
        return HY_NOBODY;
    return study(self,
                 how == 1 ? hy_nearest(self, type, 3, mix.bounded ? mix.radius : INFINITY)
                          : hy_neighbours(self, type, mix.radius),
                 true);
}

static hy_id recall(hy_agent *self) {
    mind *own = mind_of(self);
    hy_id other = hy_chance(self, 0.7) ? own->peer : hy_random_agent(self);
    if (mix.network && hy_chance(self, 0.5)) {
        hy_agents linked = hy_linked(self);
        other = study(self, linked, mix.space != NO_SPACE && !mix.agents[GHOST]);
        for (int i = 0; i < linked.count; i++)
            note(self, hy_weights(self, linked)[i]);
    }
    /* Without a look, so that some acts are on agents that the node knows nothing of. */
    if (hy_chance(self, 0.3))
        return other;
    const mind *seen = hy_read(self, other);
    note(self, seen ? seen->face + hy_type_of(self, other) : -1.0);
    return seen && seen->peer > 0 && hy_chance(self, 0.3) ? seen->peer : other;
}

static void address(hy_agent *self, hy_id other, uint8_t hops) {
    uint8_t text[20] = {hops, (uint8_t)mind_of(self)->memory};
    if (feels_like(self, SEND))
        hy_send(self, other, text, (size_t)hy_below(self, sizeof text));
    if (!mix.network || !feels_like(self, LINK))
        return;
    if (hy_step(self) && hy_chance(self, 0.4))
        hy_unlink(self, other);
    else
        hy_link(self, other, mix.network_flags & HY_WEIGHTED ? hy_random(self) : 1);
}

static void use_cells(hy_agent *self) {
    if (!mix.layers || !feels_like(self, WRITE))
        return;
    int layer = some_layer(self);
    hy_cell cell = some_cell(self);
    note(self, hy_layer_at(self, layer, cell));
    if (self->type == PATCH && hy_chance(self, 0.5))
        hy_layer_set(self, layer, hy_here(self), 0);
    else
        hy_layer_add(self, layer, cell, hy_chance(self, 0.5) ? 1 : -0.1);
}

static double stray(hy_agent *self, double from, double extent) {
    double to = from + hy_uniform(self, -0.5, 0.5) * mix.speed;
    return mix.space_flags & HY_TORUS ? to : fmax(0, fmin(extent, to));
}

static void move(hy_agent *self) {
    if (is_exclusive()) {
        hy_claim_move(self, some_cell(self));
    } else if (mix.space == GRID) {
        hy_move_to(self, some_cell(self));
    } else {
        in_space *own = hy_state(self);
        own->x = stray(self, own->x, mix.extent.x);
        own->y = stray(self, own->y, mix.extent.y);
        own->z = mix.space == DEEP ? stray(self, own->z, mix.extent.z) : 0;
    }
}

static void breed(hy_agent *self, hy_cell room) {
    int type = mix.agents[GHOST] && room < 0 && hy_chance(self, 0.3) ? GHOST : (int)hy_below(self, GHOST);
    if (is_exclusive() && room < 0 && type != GHOST)
        return;
    mind *own = mind_of(self), *child = hy_spawn(self, type, &own->peer);
    *child = (mind){.memory = own->memory, .peer = hy_id_of(self)};
    if (room >= 0) {
        ((on_grid *)child)->x = (int)hy_cell_position(self, room).x;
        ((on_grid *)child)->y = (int)hy_cell_position(self, room).y;
    }
    note(self, hy_type_of(self, own->peer));
    address(self, own->peer, 0);
}

static void doze(hy_agent *self, hy_id other) {
    if (!hy_chance(self, mix.sleep))
        return;
    hy_sleep_until(self, hy_chance(self, 0.2) ? HY_FOREVER : hy_step(self) + hy_below(self, 16));
    if (other >= 0 && hy_chance(self, 0.5))
        hy_watch(self, other);
    if (mix.layers && hy_chance(self, 0.5)) {
        int layer = some_layer(self);
        hy_watch_cell(self, layer, some_cell(self));
    }
}

static void init(hy_agent *self) {
    mind_of(self)->peer = hy_random_agent(self);
    use_cells(self);
    if (!mix.bounded)
        address(self, mind_of(self)->peer, 0);
    doze(self, HY_NOBODY);
    if (feels_like(self, DIE))
        hy_die(self);
}

static void connect(hy_agent *self) {
    use_cells(self);
    mind_of(self)->face = mind_of(self)->memory % 2;
    if (!mix.bounded)
        address(self, hy_random_agent(self), 0);
}

/* Returns somebody that it has met, or HY_NOBODY. */
static hy_id mingle(hy_agent *self, uint8_t hops) {
    hy_id other = mix.space != NO_SPACE && feels_like(self, LOOK) ? look_around(self) : HY_NOBODY;
    if (!mix.bounded && feels_like(self, RECALL))
        other = recall(self);
    if (other >= 0)
        address(self, mind_of(self)->peer = other, hops);
    use_cells(self);
    if (feels_like(self, BREED))
        breed(self, HY_NOWHERE);
    if (feels_like(self, DIE))
        hy_die(self);
    if (hy_chance(self, 0.3))
        mind_of(self)->face = mind_of(self)->memory % 2;
    return other;
}

static void receive(hy_agent *self, const hy_message *message) {
    const uint8_t *text = message->data;
    remember_id(&mind_of(self)->memory, message->from);
    for (size_t i = 0; i < message->size; i++)
        note(self, text[i]);
    if (!message->size || text[0] > 1 || mix.bounded)
        return;
    if (hy_chance(self, 0.5))
        address(self, message->from, text[0] + 1);
    else if (hy_chance(self, 0.3))
        doze(self, mingle(self, text[0] + 1));
}

static void update(hy_agent *self) {
    note(self, hy_time(self) + hy_phase(self) + hy_global(self, 0));
    hy_tally(self, 0, hy_random(self));
    if (is_exclusive() && feels_like(self, BREED))
        hy_claim_room(self, some_cell(self));
    mind_of(self)->face = (mind_of(self)->face & 1) | (uint32_t)hy_claims(self) << 1;
    hy_id other = mingle(self, 0);
    if (other >= 0 && other != hy_id_of(self) && feels_like(self, CLAIM))
        hy_claim_agent(self, other);
    if (mix.layers && feels_like(self, CLAIM))
        hy_claim_value(self, 0, some_cell(self), 0, 1);
    doze(self, other);
    if (is_placed(self->type) && feels_like(self, MOVE))
        move(self);
}

static void settle(hy_agent *self) {
    for (int claim = 0; claim < hy_claims(self); claim++)
        note(self, hy_won(self, claim));
    if (mind_of(self)->face >> 1 && hy_won(self, 0))
        breed(self, hy_claim_target(self, 0));
    if (hy_chance(self, 0.4))
        mingle(self, 0);
}

static void claimed(hy_agent *self, hy_id winner) {
    remember_id(&mind_of(self)->memory, winner);
    mind_of(self)->face ^= 1;
    hy_tally(self, 0, 1);
    if (hy_chance(self, 0.1))
        hy_die(self);
}

static void scatter(hy_agent *self) { *(double *)hy_state(self) = hy_chance(self, 0.2); }

static void wipe(hy_agent *self) {
    hy_point at = hy_position(self);
    hy_cell below = hy_cell_at(self, (int64_t)at.x, (int64_t)at.y + mix.reach);
    *(double *)hy_state(self) = below != HY_NOWHERE && hy_layer_at(self, 0, below) > 1;
}

static void between(hy_world *world, const void *given) {
    (void)given;
    hy_globals(world)[0] = hy_measured(world, 1) + hy_world_random(world);
}

static double by_face(const void *state, const void *given) {
    (void)given;
    return ((const mind *)state)->face;
}

static int roll(uint64_t *dice, int sides) { return (int)(scramble(++*dice) % (uint64_t)sides); }
#define ONE_OF(dice, ...)                                                                                    \
    ((const double[]){__VA_ARGS__}[roll(dice, sizeof((double[]){__VA_ARGS__}) / sizeof(double))])

static void choose_space(uint64_t *dice) {
    mix.space = (int)ONE_OF(dice, NO_SPACE, GRID, GRID, GRID, GRID, FLAT, FLAT, DEEP);
    mix.space_flags = mix.space != NO_SPACE && roll(dice, 2) ? HY_TORUS : 0;
    mix.extent.x = ONE_OF(dice, 1, 2, 5, 12, 20);
    mix.extent.y = ONE_OF(dice, 1, 2, 6, 14, 40);
    mix.extent.z = mix.space == DEEP ? ONE_OF(dice, 0.5, 9) : 0;
    mix.layers = mix.space == GRID || mix.space == FLAT ? roll(dice, 3) : 0;
    if (mix.space != GRID) {
        mix.extent.y *= ONE_OF(dice, 1, 0.77);
        return;
    }
    mix.space_flags |= (unsigned)ONE_OF(dice, 0, HY_FOUR_WAY, mix.extent.y > 1 ? HY_HEXAGONS : 0);
    mix.space_flags |= roll(dice, 2) ? HY_EXCLUSIVE : 0;
    mix.patches = !roll(dice, 3);
}

static void choose_recipe(uint64_t *dice) {
    mix = (recipe){0};
    choose_space(dice);
    mix.bounded = mix.space != NO_SPACE && !roll(dice, 3);
    mix.network = roll(dice, 2);
    mix.network_flags = (unsigned)ONE_OF(dice, 0, HY_DIRECTED, HY_WEIGHTED);
    mix.reach = (int)ONE_OF(dice, 0, 1, 1, 7);
    mix.radius = ONE_OF(dice, 0, 1, 1.5, 2, 3, 8);
    mix.speed = ONE_OF(dice, 0.3, 2, 9);
    mix.sleep = ONE_OF(dice, 0, 0.3, 0.9, 1);
    for (int type = 0; type < PATCH; type++) {
        int most = is_exclusive() ? (int)(mix.extent.x * mix.extent.y + !type) / 2 : 100;
        mix.agents[type] = (int)fmin(most, ONE_OF(dice, 0, 1, 3, 20, 60));
    }
    mix.agents[GHOST] *= !mix.bounded && roll(dice, 2);
    for (int type = 0; type < TYPES; type++)
        for (int habit = 0; habit < HABITS; habit++)
            mix.habits[type][habit] = ONE_OF(dice, 0, 0.1, 0.5, 1) * (habit >= BREED ? 0.04 : 1);
}

static void declare_type(int index, int phases, uint64_t *dice) {
    static const char *const names[] = {"walker", "runner", "ghost", "patch"};
    hy_type *type = &model.types[index];
    *type = (hy_type){
        names[index],
        sizeof(mind),
        {{HY_FIELD(mind, face)}, {HY_FIELD(mind, memory), .secret = true}, {HY_ID_FIELD(mind, peer)}},
        .init = init,
        .connect = connect,
        .receive = receive,
        .update = update,
        .sort_key = by_face};
    type->fields[2].secret = roll(dice, 2);
    type->phases = (unsigned)roll(dice, 1 << phases);
    type->settle = roll(dice, 4) ? settle : NULL;
    type->claimed = roll(dice, 4) ? claimed : NULL;
    if (!is_placed(index))
        return;
    static const hy_field whole[3] = {{HY_FIELD(on_grid, x)}, {HY_FIELD(on_grid, y)}},
                          real[3] = {
                              {HY_FIELD(in_space, x)}, {HY_FIELD(in_space, y)}, {HY_FIELD(in_space, z)}};
    memcpy(type->fields + 3, mix.space == GRID ? whole : real, sizeof real);
    type->size = mix.space == GRID ? sizeof(on_grid) : sizeof(in_space);
}

const hy_model *medley(uint64_t number) {
    uint64_t dice = scramble(number);
    choose_recipe(&dice);
    model = (hy_model){HY_MODEL("medley"), .setup = setup, .globals = {"mood"},
                       .metrics = {{"total", .kind = HY_TOTAL},
                                   {"walkers", HY_SUM, WALKER, .field = "memory"},
                                   {"patches", HY_COUNT, PATCH, .field = "face"},
                                   {"runners", HY_MEAN, RUNNER, .field = "memory"}}};
    model.metrics[3].kind = roll(&dice, 4) ? HY_MEAN : HY_MAX;
    model.between = roll(&dice, 4) ? NULL : between;
    int phases = 1 + roll(&dice, 3);
    memcpy(model.phases, (const char *[]){"dawn", "noon", "dusk"}, (size_t)phases * sizeof *model.phases);
    for (int type = 0; type < TYPES; type++)
        declare_type(type, phases, &dice);
    for (int i = 0; i < mix.layers; i++) {
        hy_layer *layer = &model.layers[i];
        *layer = (hy_layer){i ? "dew" : "soil", .init = scatter, .reach = mix.reach};
        layer->phases = (unsigned)roll(&dice, 1 << phases);
        layer->diffusion = ONE_OF(&dice, 0, 0, 0.25);
        layer->rule = roll(&dice, 2) ? wipe : NULL;
        model.metrics[4 + i] = (hy_metric){layer->name, HY_SUM, .layer = layer->name};
    }
    return &model;
}
