/* Schelling's segregation: a resident with too few neighbours of its own group moves to an empty cell. */
#include <hyla/model.h>

typedef struct {
    int size, radius, threshold;
    int64_t agents;
} params;

typedef struct {
    int x, y;
    uint8_t group;
    bool happy;
} resident;

enum { HAPPY, MOVES };

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_grid(world, p->size, p->size, HY_EXCLUSIVE);
    hy_populate(world, 0, p->agents);
}

static void join_group(hy_agent *self) { ((resident *)hy_state(self))->group = hy_id_of(self) % 2; }

static void look_around(hy_agent *self) {
    const params *p = hy_params(self);
    resident *me = hy_state(self);
    int alike = 0;
    HY_EACH_NEIGHBOUR (const resident, other, self, p->radius)
        alike += other->group == me->group;
    me->happy = alike >= p->threshold;
    hy_cell house = me->happy ? HY_NOWHERE : hy_random_empty_cell(self);
    if (house != HY_NOWHERE)
        hy_claim_move(self, house);
}

static void count_move(hy_agent *self) {
    if (hy_won(self, 0))
        hy_tally(self, MOVES, 1);
}

static int group(const void *state, const void *given) {
    (void)given;
    return ((const resident *)state)->group != 0;
}

const hy_model hy_this_model = {
    HY_MODEL("schelling"),
    .help = "Schelling's segregation, with contests for empty cells",
    .steps = 20,
    HY_PARAMS(params),
    .params =
        {
            {HY_FIELD(params, size), .initial = 100, .min = 1, .max = 1e6, .help = "cells along each side"},
            {HY_FIELD(params, agents), .initial = 8000, .max = 1e12,
             .help = "residents, in two equal groups"},
            {HY_FIELD(params, radius), .initial = 2, .max = 1000, .help = "how many cells away it looks"},
            {HY_FIELD(params, threshold), .initial = 8, .max = 1e7,
             .help = "how many like it a resident wants"},
        },
    .setup = setup,
    .types = {{
        HY_TYPE(resident),
        .fields = {{HY_FIELD(resident, x)},
                   {HY_FIELD(resident, y)},
                   {HY_FIELD(resident, group), .max = 255},
                   {HY_FIELD(resident, happy), .secret = true, .help = "at its last update"}},
        .init = join_group,
        .update = look_around,
        .settle = count_move,
        .colours = {{"group 0", 0x0072b2}, {"group 1", 0xe69f00}},
        .colour_of = group,
    }},
    .metrics = {[HAPPY] = {"happy", HY_COUNT, .field = "happy", .help = "residents content to stay"},
                [MOVES] = {"moves", HY_TOTAL, .help = "moves so far"}},
};
