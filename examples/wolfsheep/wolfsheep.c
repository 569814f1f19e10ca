/* Wolves eat sheep, sheep eat grass, and grass grows back. Claims see to it that nothing is eaten twice. */
#include <hyla/model.h>

typedef struct {
    int size, regrow;
    int64_t sheep, wolves;
    double sheep_breed, wolf_breed;
} params;

typedef struct {
    int x, y;
    double energy;
} animal;

enum { SHEEP, WOLF };      /* the types, and their phases */
enum { GRASS, GROWN = 0 }; /* the layer holds the steps left until a cell's grass is grown */

static const int gain[] = {[SHEEP] = 5, [WOLF] = 13}, starves_below[] = {[SHEEP] = 1, [WOLF] = 0};

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_grid(world, p->size, p->size, 0);
    hy_populate(world, SHEEP, p->sheep);
    hy_populate(world, WOLF, p->wolves);
    for (int type = SHEEP; type <= WOLF; type++) {
        hy_bound_speed(world, type, 1);
        hy_bound_range(world, type, SHEEP, 1);
        hy_bound_range(world, type, WOLF, type == WOLF ? 1 : HY_UNAWARE);
        hy_bound_range(world, type, HY_CELLS, 1);
    }
}

static void feed_up(hy_agent *self) {
    animal *me = hy_state(self);
    me->energy = (double)(1 + hy_below(self, 2 * gain[self->type]));
}

static hy_cell wander(hy_agent *self) {
    animal *me = hy_state(self);
    hy_cell around[8];
    int count = hy_adjacent(self, around);
    hy_cell cell = count > 0 ? around[hy_below(self, count)] : hy_here(self);
    hy_move_to(self, cell);
    me->energy--;
    return cell;
}

static void graze(hy_agent *self) {
    const params *p = hy_params(self);
    hy_cell cell = wander(self);
    if (hy_layer_at(self, GRASS, cell) == GROWN)
        hy_claim_value(self, GRASS, cell, GROWN, p->regrow);
}

static void hunt(hy_agent *self) {
    hy_agents prey = hy_agents_in(self, SHEEP, wander(self));
    if (prey.count > 0)
        hy_claim_agent(self, hy_ids(self, prey)[hy_below(self, prey.count)]);
}

static void eat_and_breed(hy_agent *self) {
    const params *p = hy_params(self);
    animal *me = hy_state(self);
    if (hy_won(self, 0))
        me->energy += gain[self->type];
    if (me->energy < starves_below[self->type]) {
        hy_die(self);
    } else if (hy_chance(self, self->type == SHEEP ? p->sheep_breed : p->wolf_breed)) {
        me->energy /= 2;
        animal *child = hy_spawn(self, self->type, NULL);
        child->energy = me->energy;
    }
}

static void sow(hy_agent *self) {
    const params *p = hy_params(self);
    double *wait = hy_state(self);
    *wait = hy_chance(self, 0.5) ? GROWN : (double)(1 + hy_below(self, p->regrow));
}

static void grow(hy_agent *self) {
    double *wait = hy_state(self);
    *wait = *wait > 1 ? *wait - 1 : GROWN;
}

static double grown(const void *wait, const void *given) {
    (void)given;
    return *(const double *)wait == GROWN;
}

#define ANIMAL                                                                                               \
    .size = sizeof(animal), .init = feed_up, .settle = eat_and_breed,                                        \
    .fields = {{HY_FIELD(animal, x)}, {HY_FIELD(animal, y)}, {HY_FIELD(animal, energy), .initial = 5}}

const hy_model hy_this_model = {
    HY_MODEL("wolfsheep"),
    .help = "Wolves, sheep and grass, with births, deaths and contests for food",
    .steps = 100,
    HY_PARAMS(params),
    .params =
        {
            {HY_FIELD(params, size), .initial = 100, .min = 1, .max = 1e6, .help = "cells along each side"},
            {HY_FIELD(params, sheep), .initial = 1000, .max = 1e12, .help = "sheep at the start"},
            {HY_FIELD(params, wolves), .initial = 500, .max = 1e12, .help = "wolves at the start"},
            {HY_FIELD(params, sheep_breed), .initial = 0.4, .max = 1,
             .help = "a sheep's chance to breed in a step"},
            {HY_FIELD(params, wolf_breed), .initial = 0.2, .max = 1,
             .help = "a wolf's chance to breed in a step"},
            {HY_FIELD(params, regrow), .initial = 10, .min = 1, .max = 1e6,
             .help = "steps for grass to grow back"},
        },
    .setup = setup,
    .phases = {"sheep", "wolves", "grass"},
    .types =
        {
            [SHEEP] = {"sheep", ANIMAL, .phases = HY_PHASE(SHEEP), .update = graze,
                       .colours = {{"sheep", 0x0072b2}}},
            [WOLF] = {"wolf", ANIMAL, .phases = HY_PHASE(WOLF), .update = hunt,
                      .colours = {{"wolf", 0xd55e00}}},
        },
    .layers = {{"grass", "steps until the grass is grown", .init = sow, .rule = grow, .max = 1,
                .low_rgb = 0x9fd8c0, .high_rgb = 0xf4efe2}},
    .metrics =
        {
            {"sheep", HY_COUNT, .type = SHEEP, .help = "living sheep"},
            {"wolves", HY_COUNT, .type = WOLF, .help = "living wolves"},
            {"grass", HY_COUNT, .layer = "grass", .value = grown, .help = "cells with grown grass"},
        },
};
