#include "tests/models/models.h"

typedef struct {
    int width, height, walkers;
    bool torus, hexagons, four_way, exclusive;
    bool leaps; /* to anywhere, so that it has no bounds */
} params;

typedef struct {
    uint32_t memory;
} patch;

typedef struct {
    int x, y;
    uint32_t memory;
} walker;

enum { PATCH, WALKER };
enum { WALK, REST };
enum { SCENT, SEED, MARK };
enum { WALKERS, HARVEST };

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_grid(world, p->width, p->height,
            p->torus * HY_TORUS | p->hexagons * HY_HEXAGONS | p->four_way * HY_FOUR_WAY |
                p->exclusive * HY_EXCLUSIVE);
    hy_populate_cells(world, PATCH);
    hy_populate(world, WALKER, p->walkers);
    hy_diffuse(world, SCENT, 0.3);
    for (int type = PATCH; type <= WALKER && !p->leaps; type++) {
        hy_bound_speed(world, type, type == WALKER);
        hy_bound_range(world, type, PATCH, 1);
        hy_bound_range(world, type, WALKER, 2);
        hy_bound_range(world, type, HY_CELLS, 1);
    }
}

static hy_cell step_aside(hy_agent *self) {
    hy_cell around[8];
    int count = hy_adjacent(self, around);
    return count ? around[hy_below(self, count)] : hy_here(self);
}

static void tend(hy_agent *self) {
    patch *me = hy_state(self);
    HY_EACH_NEIGHBOUR (const patch, other, self, 1)
        remember(&me->memory, other->memory);
    HY_EACH (const walker, guest, hy_agents_in(self, WALKER, hy_here(self)))
        remember(&me->memory, guest->memory);
    if (hy_chance(self, 0.3))
        hy_layer_set(self, MARK, hy_here(self), me->memory % 100);
    if (hy_chance(self, 0.5)) {
        hy_watch_cell(self, SEED, step_aside(self));
        hy_watch(self, step_aside(self));
        hy_sleep_until(self, hy_step(self) + 12);
    }
}

static void be_trodden(hy_agent *self, const hy_message *message) {
    remember_id(&((patch *)hy_state(self))->memory, message->from);
}

static void look_around(hy_agent *self) {
    walker *me = hy_state(self);
    hy_agents others = hy_chance(self, 0.5) ? hy_neighbours(self, WALKER, 2) : hy_nearest(self, WALKER, 2, 2);
    hy_offsets to = hy_offsets_to(self, others);
    for (int i = 0; i < others.count; i++)
        remember(&me->memory, ((const walker *)hy_at(others, i))->memory + 8 * to.x[i] + to.y[i]);
    HY_EACH (const patch, ground, hy_neighbours(self, PATCH, 1))
        remember(&me->memory, ground->memory);
    hy_cell beside = step_aside(self);
    remember(&me->memory,
             hy_layer_at(self, SCENT, beside) + hy_layer_at(self, MARK, beside) + hy_is_empty(self, beside));
    if (others.count && hy_chance(self, 0.005 * others.count))
        hy_claim_agent(self, hy_ids(self, others)[0]);
}

/* Its last claim is for a seed. On an exclusive grid the one before is for room, or for a move. */
static void walk(hy_agent *self) {
    const params *p = hy_params(self);
    look_around(self);
    hy_layer_add(self, SCENT, step_aside(self), hy_random(self));
    if (hy_chance(self, 0.2))
        hy_send(self, step_aside(self), NULL, 0);
    hy_cell food = step_aside(self),
            next = p->leaps && hy_chance(self, 0.2) ? hy_random_empty_cell(self) : step_aside(self);
    next = next == HY_NOWHERE ? hy_here(self) : next;
    if (!p->exclusive)
        hy_move_to(self, next);
    else if (hy_chance(self, 0.03))
        hy_claim_room(self, next);
    else
        hy_claim_move(self, next);
    hy_claim_value(self, SEED, food, 1, 0);
}

static void settle(hy_agent *self) {
    const params *p = hy_params(self);
    walker *me = hy_state(self);
    int seed = hy_claims(self) - 1;
    if (hy_won(self, seed)) {
        hy_tally(self, HARVEST, 1);
        hy_layer_set(self, MARK, hy_claim_target(self, seed), -1);
    }
    hy_cell cradle = p->exclusive ? hy_claim_target(self, seed - 1) : hy_here(self);
    if (p->exclusive ? hy_won(self, seed - 1) && cradle != hy_here(self) : hy_chance(self, 0.015)) {
        hy_point place = hy_cell_position(self, cradle);
        *(walker *)hy_spawn(self, WALKER, NULL) = (walker){(int)place.x, (int)place.y, me->memory};
    }
    if (hy_chance(self, 0.005))
        hy_die(self);
}

static void fade(hy_agent *self) { *(double *)hy_state(self) *= 0.9; }

static void sow(hy_agent *self) { *(double *)hy_state(self) = hy_chance(self, 0.5); }

static void sprout(hy_agent *self) {
    hy_point here = hy_position(self);
    hy_cell above = hy_cell_at(self, (int64_t)here.x, (int64_t)here.y - 2);
    double odds = above == HY_NOWHERE
                      ? 0.1
                      : 0.1 * hy_layer_at(self, SEED, above) + 0.01 * hy_layer_at(self, SCENT, above);
    if (hy_chance(self, odds)) {
        *(double *)hy_state(self) = 1;
        hy_tally(self, HARVEST, -0.125);
    }
}

const hy_model meadow = {
    HY_MODEL("meadow"),
    HY_PARAMS(params),
    .params = {{HY_FIELD(params, width), .initial = 17},
               {HY_FIELD(params, height), .initial = 26},
               {HY_FIELD(params, walkers), .initial = 120},
               {HY_FIELD(params, torus)},
               {HY_FIELD(params, hexagons)},
               {HY_FIELD(params, four_way)},
               {HY_FIELD(params, exclusive)},
               {HY_FIELD(params, leaps)}},
    .setup = setup,
    .phases = {"walk", "rest"},
    .types = {{HY_TYPE(patch), .fields = {{HY_FIELD(patch, memory)}}, .phases = HY_PHASE(REST),
               .receive = be_trodden, .update = tend},
              {HY_TYPE(walker),
               .fields = {{HY_FIELD(walker, x)}, {HY_FIELD(walker, y)}, {HY_FIELD(walker, memory)}},
               .phases = HY_PHASE(WALK), .update = walk, .settle = settle}},
    .layers = {{"scent", .phases = HY_PHASE(WALK) | HY_PHASE(REST), .rule = fade},
               {"seed", .init = sow, .rule = sprout, .reach = 2},
               {"mark", .initial = 7}},
    .metrics = {{"walkers", HY_COUNT, .type = WALKER},
                {"harvest", .kind = HY_TOTAL},
                {"scent", HY_SUM, .layer = "scent"},
                {"marks", HY_MEAN, .layer = "mark"},
                {"patches", HY_SUM, .type = PATCH, .field = "memory"}},
};
