/* Conway's Game of Life, rule B3/S23. */
#include <hyla/model.h>

typedef struct {
    int width, height;
    bool torus;
    double density;
} params;

typedef struct {
    bool alive;
} cell;

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_grid(world, p->width, p->height, p->torus ? HY_TORUS : 0);
    hy_populate_cells(world, 0);
    hy_bound_speed(world, 0, 0);
    hy_bound_range(world, 0, 0, 1);
    hy_bound_range(world, 0, HY_CELLS, HY_UNAWARE);
}

static void sow(hy_agent *self) {
    const params *p = hy_params(self);
    cell *me = hy_state(self);
    me->alive = hy_chance(self, p->density);
}

static void live(hy_agent *self) {
    cell *me = hy_state(self);
    int around = 0;
    HY_EACH_NEIGHBOUR (const cell, other, self, 1)
        around += other->alive;
    me->alive = around == 3 || (me->alive && around == 2);
}

static int colour(const void *state, const void *given) {
    (void)given;
    return ((const cell *)state)->alive;
}

const hy_model hy_this_model = {
    HY_MODEL("life"),
    .help = "Conway's Game of Life",
    .steps = 100,
    HY_PARAMS(params),
    .params =
        {
            {HY_FIELD(params, width), .initial = 64, .min = 1, .max = 1e6, .help = "cells across"},
            {HY_FIELD(params, height), .initial = 64, .min = 1, .max = 1e6, .help = "cells down"},
            {HY_FIELD(params, torus), .initial = true, .help = "whether the edges wrap"},
            {HY_FIELD(params, density), .initial = 0.3, .max = 1, .help = "share of cells that start alive"},
        },
    .setup = setup,
    .types = {{
        HY_TYPE(cell),
        .fields = {{HY_FIELD(cell, alive)}},
        .init = sow,
        .update = live,
        .colours = {{"dead", 0xf2f2f2}, {"alive", 0x0072b2}},
        .colour_of = colour,
    }},
    .metrics = {{"alive", HY_COUNT, .field = "alive", .help = "living cells"}},
};
