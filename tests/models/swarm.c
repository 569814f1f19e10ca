#include "tests/models/models.h"

typedef struct {
    int gnats;
    double width, depth;
    bool torus, scented;
} params;

typedef struct {
    double x, y, z;
    uint32_t memory;
    float secret;
} flier;

enum { GNAT, SWIFT };

static const double speed = 1.5, sight[] = {[GNAT] = 3.3, [SWIFT] = 5};

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_continuous(world, p->width, 1.5 * p->width, p->depth, p->torus ? HY_TORUS : 0);
    hy_populate(world, GNAT, p->gnats);
    hy_populate(world, SWIFT, p->gnats / 10);
    for (int type = GNAT; type <= SWIFT; type++) {
        hy_bound_speed(world, type, speed);
        hy_bound_range(world, type, GNAT, sight[type]);
        hy_bound_range(world, type, SWIFT, type == GNAT ? 2 : HY_UNAWARE);
        hy_bound_range(world, type, HY_CELLS, p->scented ? 1 : HY_UNAWARE);
    }
}

static void look_at(hy_agent *self, hy_agents others) {
    flier *me = hy_state(self);
    hy_offsets to = hy_offsets_to(self, others);
    for (int i = 0; i < others.count; i++) {
        const flier *other = hy_at(others, i);
        hy_point way = hy_offset_to(self, (hy_point){other->x, other->y, other->z});
        if (other->secret != 0 || way.x != to.x[i] || way.y != to.y[i] || (to.z && way.z != to.z[i]))
            hy_fail(self, "it saw a secret, or a wrong offset");
        remember(&me->memory, other->memory + way.x + way.y + way.z);
    }
}

static double drift(hy_agent *self, double position, double extent) {
    const params *p = hy_params(self);
    position += hy_uniform(self, -0.5, 0.55) * speed;
    return extent == 0 ? 0 : p->torus ? position : position < 0 ? 0 : position > extent ? extent : position;
}

static void fly(hy_agent *self) {
    const params *p = hy_params(self);
    flier *me = hy_state(self);
    if (p->scented) {
        remember(&me->memory, hy_layer_at(self, 0, hy_here(self)));
        hy_layer_add(self, 0, hy_here(self), hy_random(self));
    }
    hy_point extent = hy_extent(hy_world_of(self));
    me->x = drift(self, me->x, extent.x);
    me->y = drift(self, me->y, extent.y);
    me->z = drift(self, me->z, extent.z);
    me->secret += 1;
    hy_prioritise(self, me->memory % 4);
}

static void dance(hy_agent *self) {
    flier *me = hy_state(self);
    hy_agents others = hy_neighbours(self, GNAT, sight[GNAT]);
    look_at(self, others);
    look_at(self, hy_neighbours(self, SWIFT, 2));
    if (others.count && hy_chance(self, 0.3))
        hy_send(self, hy_ids(self, others)[others.count - 1], &me->memory, sizeof me->memory);
    if (hy_chance(self, 0.1))
        hy_sleep_until(self, hy_step(self) + 5);
    fly(self);
    if (hy_chance(self, 0.012))
        ((flier *)hy_spawn(self, GNAT, NULL))->memory = me->memory;
}

static void hear(hy_agent *self, const hy_message *buzz) {
    remember(&((flier *)hy_state(self))->memory, *(const uint32_t *)buzz->data);
}

static void hunt(hy_agent *self) {
    hy_agents prey = hy_nearest(self, GNAT, 3, sight[SWIFT]);
    look_at(self, prey);
    for (int i = 0; i < prey.count; i++)
        if (hy_chance(self, 0.04))
            hy_claim_agent(self, hy_ids(self, prey)[i]);
}

static void swallow(hy_agent *self) {
    for (int claim = 0; claim < hy_claims(self); claim++)
        remember(&((flier *)hy_state(self))->memory, hy_won(self, claim));
    fly(self);
}

#define FLIER                                                                                                \
    .size = sizeof(flier), .fields = {{HY_FIELD(flier, x)},                                                  \
                                      {HY_FIELD(flier, y)},                                                  \
                                      {HY_FIELD(flier, z)},                                                  \
                                      {HY_FIELD(flier, memory)},                                             \
                                      {HY_FIELD(flier, secret), .secret = true}}

#define SWARM(with_scent)                                                                                    \
    HY_PARAMS(params), .setup = setup,                                                                       \
                       .params = {{HY_FIELD(params, gnats), .initial = 300},                                 \
                                  {HY_FIELD(params, width), .initial = 31},                                  \
                                  {HY_FIELD(params, depth)},                                                 \
                                  {HY_FIELD(params, torus)},                                                 \
                                  {HY_FIELD(params, scented), .initial = with_scent}},                       \
                       .types = {{"gnat", FLIER, .receive = hear, .update = dance},                          \
                                 {"swift", FLIER, .update = hunt, .settle = swallow}},                       \
                       .metrics = {{"gnats", HY_COUNT, .type = GNAT},                                        \
                                   {"across", HY_MEAN, .type = GNAT, .field = "x"},                          \
                                   {"memories", HY_SUM, .type = SWIFT, .field = "memory"}}

const hy_model swarm = {HY_MODEL("swarm"), SWARM(false)};
const hy_model scented_swarm = {HY_MODEL("scented_swarm"), SWARM(true),
                                .layers = {{"scent", .diffusion = 0.5}}};
