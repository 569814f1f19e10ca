/* A fire crosses a forest from the left. Only the flames are agents, so a step costs what the front costs. */
#include <hyla/model.h>

typedef struct {
    int width, height, fuel;
    double density, spread;
} params;

typedef struct {
    int x, y;
} flame;

enum { FUEL };
enum { FLAMES, BURNT };

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_grid(world, p->width, p->height, HY_EXCLUSIVE | HY_FOUR_WAY);
    hy_populate(world, 0, (int64_t)hy_extent(world).y); /* a file of fuel may have set another height */
    hy_bound_speed(world, 0, 0);
    hy_bound_range(world, 0, 0, 1);
    hy_bound_range(world, 0, HY_CELLS, 1);
}

static void plant(hy_agent *self) {
    const params *p = hy_params(self);
    double *fuel = hy_state(self);
    *fuel = hy_chance(self, p->density) ? p->fuel : 0;
}

static void light_edge(hy_agent *self) {
    hy_move_to(self, hy_cell_at(self, 0, hy_id_of(self)));
    if (hy_layer_at(self, FUEL, hy_here(self)) <= 0)
        hy_die(self);
}

static void reach_out(hy_agent *self) {
    const params *p = hy_params(self);
    hy_cell around[8];
    int count = hy_layer_at(self, FUEL, hy_here(self)) > 0 ? hy_adjacent(self, around) : 0;
    for (int i = 0; i < count; i++)
        if (hy_layer_at(self, FUEL, around[i]) > 0 && hy_is_empty(self, around[i]) &&
            hy_chance(self, p->spread))
            hy_claim_room(self, around[i]);
}

static void spread_and_burn(hy_agent *self) {
    for (int claim = 0; claim < hy_claims(self); claim++)
        if (hy_won(self, claim)) {
            hy_point place = hy_cell_position(self, hy_claim_target(self, claim));
            *(flame *)hy_spawn(self, 0, NULL) = (flame){(int)place.x, (int)place.y};
        }
    hy_cell here = hy_here(self);
    double fuel = hy_layer_at(self, FUEL, here);
    hy_layer_set(self, FUEL, here, fuel > 1 ? fuel - 1 : 0);
    if (fuel <= 1) {
        hy_tally(self, BURNT, fuel > 0);
        hy_die(self);
    }
}

static bool burnt_out(const hy_world *world, const void *given) {
    (void)given;
    return hy_measured(world, FLAMES) == 0;
}

const hy_model hy_this_model = {
    HY_MODEL("wildfire"),
    .help = "A fire that spreads through a layer of fuel, until the last flame dies",
    .steps = 100000,
    HY_PARAMS(params),
    .params =
        {
            {HY_FIELD(params, width), .initial = 251, .min = 1, .max = 1e6, .help = "cells across"},
            {HY_FIELD(params, height), .initial = 251, .min = 1, .max = 1e6, .help = "cells down"},
            {HY_FIELD(params, density), .initial = 0.6, .max = 1, .help = "share of cells with fuel"},
            {HY_FIELD(params, fuel), .initial = 5, .min = 1, .max = 1e6,
             .help = "steps that such a cell burns"},
            {HY_FIELD(params, spread), .initial = 1, .max = 1,
             .help = "chance that a flame reaches for a cell"},
        },
    .setup = setup,
    .types = {{
        HY_TYPE(flame),
        .fields = {{HY_FIELD(flame, x)}, {HY_FIELD(flame, y)}},
        .init = light_edge,
        .update = reach_out,
        .settle = spread_and_burn,
        .colours = {{"flame", 0xe69f00}},
    }},
    .layers = {{"fuel", "steps of burning left", .init = plant, .low_rgb = 0xf4efe2, .high_rgb = 0x00664b}},
    .metrics =
        {
            [FLAMES] = {"flames", HY_COUNT, .help = "cells on fire"},
            [BURNT] = {"burnt", HY_TOTAL, .help = "cells burnt out"},
        },
    .stop = burnt_out,
};
