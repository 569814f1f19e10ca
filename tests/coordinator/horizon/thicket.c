#include "tests/coordinator/horizon/thicket.h"

#include "agents/random.h"
#include "tests/models/models.h"

#include <math.h>

enum { TYPES = 3 };
enum { RUNS_OUT, COUNTS_DOWN, ANYBODY_STOPS, HAS_GOAL, ENDINGS };
enum { MEALS, MEMORIES };

typedef struct {
    double x, y, z;
    uint32_t memory, secret;
    double heading;
} roamer;

typedef struct {
    int x, y;
    uint32_t memory, secret;
    double heading;
} hopper;

/* Set between runs only. */
static struct {
    uint64_t draws;
    bool grid, layered, linked;
    unsigned flags;
    hy_point extent;
    int ending, founders[TYPES];
    double speed[TYPES], range[TYPES][TYPES], reach[TYPES][TYPES];
    double talk, breed, hunt, doze, last_meal;
    hy_model model;
} traits;

static double draw(double low, double high) {
    return low + (high - low) * random_unit(scramble(++traits.draws));
}

static bool toss(double odds) { return draw(0, 1) < odds; }

static void setup(hy_world *world, const void *params) {
    (void)params;
    if (traits.grid)
        hy_grid(world, (int64_t)traits.extent.x, (int64_t)traits.extent.y, traits.flags);
    else
        hy_continuous(world, traits.extent.x, traits.extent.y, traits.extent.z, traits.flags);
    if (traits.linked)
        hy_network(world, HY_WEIGHTED);
    for (int type = 0; type < TYPES; type++) {
        hy_populate(world, type, traits.founders[type]);
        hy_bound_speed(world, type, traits.speed[type]);
        hy_bound_range(world, type, HY_CELLS, traits.layered ? 1 : HY_UNAWARE);
        for (int other = 0; other < TYPES; other++) {
            hy_bound_range(world, type, other, traits.range[type][other]);
            if (traits.reach[type][other] < traits.range[type][other])
                hy_bound_reach(world, type, other, traits.reach[type][other]);
        }
    }
    if (traits.ending == HAS_GOAL)
        hy_goal(world, 0);
}

static uint32_t *memory_in(const void *state) {
    return traits.grid ? &((hopper *)state)->memory : &((roamer *)state)->memory;
}

static double kept_inside(double position, double extent) {
    return traits.flags & HY_TORUS ? position : fmax(0, fmin(position, extent - traits.grid));
}

/* The whole distance, mostly in a straight line: the worst case for a horizon. */
static void displace(hy_agent *self, void *state, double distance) {
    double *heading = traits.grid ? &((hopper *)state)->heading : &((roamer *)state)->heading;
    if (*heading == 0 || hy_chance(self, 0.1))
        *heading = hy_uniform(self, 1, 1 + 2 * M_PI);
    double across = distance * cos(*heading), down = distance * sin(*heading);
    if (traits.grid) {
        hopper *one = state;
        bool wide = fabs(across) > fabs(down), diagonal = !(traits.flags & (HY_HEXAGONS | HY_FOUR_WAY));
        one->x = (int)kept_inside(one->x + (wide || diagonal) * copysign(floor(distance), across),
                                  traits.extent.x);
        one->y = (int)kept_inside(one->y + !wide * copysign(floor(distance), down), traits.extent.y);
        return;
    }
    roamer *one = state;
    one->x = kept_inside(one->x + across, traits.extent.x);
    if (traits.extent.z > 0 && hy_chance(self, 0.5))
        one->z = kept_inside(one->z + down, traits.extent.z);
    else
        one->y = kept_inside(one->y + down, traits.extent.y);
}

static void look(hy_agent *self, int type) {
    hy_agents seen = hy_neighbours(self, type, traits.range[self->type][type]);
    for (int i = 0; i < seen.count; i++)
        remember(memory_in(self->state), *memory_in(hy_at(seen, i)));
    if (seen.count && hy_chance(self, traits.doze)) {
        hy_watch(self, hy_ids(self, seen)[0]);
        hy_sleep_until(self, hy_step(self) + 1 + hy_below(self, 20));
    }
}

static void act(hy_agent *self, int type) {
    double reach = traits.reach[self->type][type];
    hy_agents near = hy_neighbours(self, type, reach);
    hy_id other = near.count ? hy_ids(self, near)[hy_below(self, near.count)] : HY_NOBODY;
    if (near.count && hy_chance(self, traits.talk))
        hy_send(self, other, memory_in(self->state), sizeof(uint32_t));
    if (near.count && hy_chance(self, traits.hunt))
        hy_claim_agent(self, other);
    if (near.count && traits.linked && self->type == 0 && type == 0) {
        if (hy_chance(self, 0.6))
            hy_link(self, other, hy_random(self));
        else
            hy_unlink(self, other);
    }
    if (near.count < 4 && hy_chance(self, traits.breed)) {
        hy_id child;
        displace(self, hy_spawn(self, type, &child), fmin(reach, 3));
        if (hy_chance(self, 0.3))
            hy_send(self, child, memory_in(self->state), sizeof(uint32_t));
    }
}

static void update(hy_agent *self) {
    uint32_t *memory = memory_in(self->state);
    remember(memory, ++memory[1]);
    for (int type = 0; type < TYPES; type++) {
        if (traits.range[self->type][type] >= 0 && hy_chance(self, 0.8))
            look(self, type);
        if (traits.reach[self->type][type] >= 0 && hy_chance(self, 0.8))
            act(self, type);
    }
    if (traits.linked) {
        hy_agents friends = hy_linked(self);
        for (int i = 0; i < friends.count; i++)
            remember(memory, *memory_in(hy_at(friends, i)) + hy_weights(self, friends)[i]);
    }
    if (traits.layered) {
        double value = hy_layer_at(self, 0, hy_here(self));
        remember(memory, value);
        if (hy_chance(self, 0.2))
            hy_claim_value(self, 0, hy_here(self), value, *memory % 7);
        else
            hy_layer_add(self, 0, hy_here(self), hy_random(self));
    }
}

static void settle(hy_agent *self) {
    uint32_t *memory = memory_in(self->state);
    for (int claim = 0; claim < hy_claims(self); claim++)
        remember(memory, hy_won(self, claim));
    displace(self, self->state, traits.speed[self->type]);
    hy_tally(self, MEALS, *memory % 3);
    hy_prioritise(self, (double)(*memory % 5) - 2);
    if (traits.ending == HAS_GOAL ? hy_id_of(self) == 0 && *memory % 30 == 0
                                  : traits.ending == ANYBODY_STOPS && *memory % 1500 == 0)
        hy_stop(self);
    if (hy_chance(self, traits.breed))
        hy_die(self);
}

static void receive(hy_agent *self, const hy_message *message) {
    remember_id(memory_in(self->state), message->from);
    remember(memory_in(self->state), *(const uint32_t *)message->data);
}

static void claimed(hy_agent *self, hy_id winner) {
    remember_id(memory_in(self->state), winner);
    hy_tally(self, MEALS, 0.5);
    if (hy_chance(self, 0.3))
        hy_die(self);
}

static void init(hy_agent *self) {
    *memory_in(self->state) = (uint32_t)hy_random_bits(self);
    if (hy_chance(self, traits.talk))
        hy_send(self, hy_random_agent(self), memory_in(self->state), sizeof(uint32_t));
    if (traits.layered) {
        hy_layer_add(self, 0, hy_here(self), hy_random(self));
        hy_watch_cell(self, 0, hy_here(self));
    }
    if (hy_chance(self, 2 * traits.doze))
        hy_sleep_until(self, 15);
    if (hy_id_of(self) && hy_chance(self, 5 * traits.breed))
        hy_die(self);
}

static bool has_eaten(const hy_world *world, const void *params) {
    (void)params;
    return hy_measured(world, MEALS) >= traits.last_meal;
}

static void draw_space(void) {
    traits.grid = toss(0.3);
    traits.flags = toss(0.5) * HY_TORUS;
    traits.extent = (hy_point){draw(8, 70), draw(8, 70), !traits.grid && toss(0.2) ? draw(2, 12) : 0};
    if (traits.grid) {
        traits.flags |= toss(0.3) ? HY_HEXAGONS : toss(0.4) * HY_FOUR_WAY;
        traits.extent = (hy_point){floor(traits.extent.x), 2 * floor(traits.extent.y / 2), 0};
    }
    traits.layered = traits.extent.z == 0 && toss(0.25);
}

static void draw_bounds(int type) {
    traits.founders[type] = (int)draw(type == 0, 25);
    traits.speed[type] = toss(0.2) ? 0 : traits.grid ? floor(draw(1, 3)) : exp(draw(-4, 1));
    for (int other = 0; other < TYPES; other++) {
        double range = toss(0.3) ? HY_UNAWARE : toss(0.02) ? INFINITY : exp(draw(-1, 2.3));
        traits.range[type][other] = range;
        traits.reach[type][other] = range < 0 || toss(0.45) ? HY_UNAWARE
                                    : toss(0.5)             ? range
                                                            : fmin(range, exp(draw(-2, 1)));
    }
}

#define FIELDS(state)                                                                                        \
    {HY_FIELD(state, x)}, {HY_FIELD(state, y)}, {HY_FIELD(state, memory)},                                   \
        {HY_FIELD(state, secret), .secret = true}, {                                                         \
        HY_FIELD(state, heading)                                                                             \
    }

static void declare_type(int type, unsigned phases) {
    static const hy_type on_grid = {HY_TYPE(hopper), .fields = {FIELDS(hopper)}},
                         afloat = {HY_TYPE(roamer), .fields = {FIELDS(roamer), {HY_FIELD(roamer, z)}}};
    hy_type *declared = &traits.model.types[type];
    *declared = traits.grid ? on_grid : afloat;
    declared->name = (const char *[]){"ant", "bee", "cricket"}[type];
    declared->phases = phases;
    declared->init = init;
    declared->receive = receive;
    declared->update = update;
    declared->settle = settle;
    declared->claimed = toss(0.7) ? claimed : NULL;
}

const hy_model *thicket(uint64_t seed) {
    traits.draws = scramble(seed);
    draw_space();
    traits.ending = (int)draw(0, ENDINGS);
    traits.last_meal = draw(0, 2500);
    traits.talk = toss(0.7) * draw(0, 0.5);
    traits.breed = toss(0.6) * draw(0, 0.02);
    traits.hunt = toss(0.5) * draw(0, 0.1);
    traits.doze = toss(0.4) * draw(0, 0.2);
    traits.model = (hy_model){HY_MODEL("thicket"), .setup = setup,
                              .metrics = {{"meals", .kind = HY_TOTAL},
                                          {"memories", HY_SUM, .type = 0, .field = "memory"},
                                          {"secrets", HY_MAX, .type = 1, .field = "secret"},
                                          {"crickets", HY_COUNT, .type = 2}},
                              .stop = traits.ending == COUNTS_DOWN ? has_eaten : NULL};
    int phases = toss(0.6) ? 1 : (int)draw(2, 4);
    memcpy(traits.model.phases, (const char *[]){"dawn", "noon", "dusk"}, (size_t)phases * sizeof(char *));
    for (int type = 0; type < TYPES; type++) {
        draw_bounds(type);
        declare_type(type, (unsigned)draw(1, 1 << phases));
    }
    if (traits.layered)
        traits.model.layers[0] = (hy_layer){"litter", .diffusion = toss(0.5) * 0.2};
    /* The ends of a link must stay in range of each other. */
    traits.linked = traits.speed[0] == 0 || traits.range[0][0] == INFINITY;
    return &traits.model;
}
