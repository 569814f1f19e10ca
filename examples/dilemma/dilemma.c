/* Nowak and May's prisoner's dilemma on a grid: each cell copies its most successful neighbour. */
#include <hyla/model.h>

typedef struct {
    int size;
    double b;
    bool torus;
    double defectors;
} params;

typedef struct {
    bool defects;
} player;

/* The cells that decide a player's choice: its neighbours, and theirs. The player is at [2][2]. */
typedef struct {
    bool present[5][5], cooperates[5][5];
} view;

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    if (p->torus && p->size < 5)
        hy_refuse(world, "a torus needs a size of at least 5, or players would meet themselves");
    hy_grid(world, p->size, p->size, p->torus ? HY_TORUS : 0);
    hy_populate_cells(world, 0);
    hy_bound_speed(world, 0, 0);
    hy_bound_range(world, 0, 0, 2);
    hy_bound_range(world, 0, HY_CELLS, HY_UNAWARE);
}

static void choose_side(hy_agent *self) {
    const params *p = hy_params(self);
    player *me = hy_state(self);
    hy_cell centre = hy_cell_at(self, p->size / 2, p->size / 2);
    me->defects = p->defectors > 0 ? hy_chance(self, p->defectors) : hy_here(self) == centre;
}

static view look_around(hy_agent *self, hy_agents others) {
    const player *me = hy_state(self);
    hy_offsets to = hy_offsets_to(self, others);
    view seen = {.present[2][2] = true, .cooperates[2][2] = !me->defects};
    for (int i = 0; i < others.count; i++) {
        const player *other = hy_at(others, i);
        int x = 2 + (int)to.x[i], y = 2 + (int)to.y[i];
        seen.present[y][x] = true;
        seen.cooperates[y][x] = !other->defects;
    }
    return seen;
}

static int cooperators_around(const view *seen, int x, int y) {
    int count = 0;
    for (int row = y - 1; row <= y + 1; row++)
        count += seen->cooperates[row][x - 1] + seen->cooperates[row][x] + seen->cooperates[row][x + 1];
    return count;
}

static void imitate(hy_agent *self) {
    const params *p = hy_params(self);
    player *me = hy_state(self);
    view seen = look_around(self, hy_neighbours(self, 0, 2));
    int most[2] = {-1, -1}; /* cooperators around the best defector, and around the best cooperator */
    for (int y = 1; y <= 3; y++)
        for (int x = 1; x <= 3; x++) {
            int count = seen.present[y][x] ? cooperators_around(&seen, x, y) : -1;
            if (count > most[seen.cooperates[y][x]])
                most[seen.cooperates[y][x]] = count;
        }
    if (most[0] >= 0 && most[1] >= 0 && most[0] * p->b != most[1])
        me->defects = most[0] * p->b > most[1];
}

static int side(const void *state, const void *given) {
    (void)given;
    return ((const player *)state)->defects;
}

static double cooperates(const void *state, const void *given) { return !side(state, given); }

const hy_model hy_this_model = {
    HY_MODEL("dilemma"),
    .help = "Nowak and May's prisoner's dilemma on a grid",
    .steps = 217,
    HY_PARAMS(params),
    .params =
        {
            {HY_FIELD(params, size), .initial = 99, .min = 1, .max = 1e6, .help = "cells along each side"},
            {HY_FIELD(params, b), .initial = 1.9, .max = 100,
             .help = "what a defector takes from a cooperator"},
            {HY_FIELD(params, torus), .help = "whether the edges wrap"},
            {HY_FIELD(params, defectors), .max = 1,
             .help = "share that start as defectors; 0 for one in the centre"},
        },
    .setup = setup,
    .types = {{
        HY_TYPE(player),
        .fields = {{HY_FIELD(player, defects), .help = "its choice"}},
        .init = choose_side,
        .update = imitate,
        .colours = {{"cooperator", 0x0072b2}, {"defector", 0xe69f00}},
        .colour_of = side,
    }},
    .metrics = {{"cooperators", HY_COUNT, .value = cooperates, .help = "players that cooperate"}},
};
