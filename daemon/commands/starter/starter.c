/* Walkers on a grid pass news to those they meet. Change it into your own model: hyla/model.h has all that an
 * agent can do. Keep whatever changes in the agents, never in a global variable, and the model runs under
 * every strategy on any number of threads and machines. */
#include <hyla/model.h>

typedef struct {
    int size, walkers;
    double chance;
} params;

/* An agent's state. Fields named x and y are its place, which starts at random. */
typedef struct {
    int x, y;
    bool informed;
} walker;

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_grid(world, p->size, p->size, HY_TORUS);
    hy_populate(world, 0, p->walkers);
}

static void start(hy_agent *self) {
    walker *me = hy_state(self);
    me->informed = hy_id_of(self) == 0;
}

/* An agent reads others, and writes only itself. */
static void walk(hy_agent *self) {
    const params *p = hy_params(self);
    walker *me = hy_state(self);
    HY_EACH_NEIGHBOUR (const walker, other, self, 1)
        if (other->informed && hy_chance(self, p->chance))
            me->informed = true;
    me->x += (int)hy_below(self, 3) - 1;
    me->y += (int)hy_below(self, 3) - 1;
}

static int colour(const void *state, const void *given) {
    (void)given;
    return ((const walker *)state)->informed;
}

const hy_model hy_this_model = {
    HY_MODEL("STARTER"),
    .help = "Walkers pass news to those they meet.",
    .steps = 100,
    HY_PARAMS(params),
    .params = {{HY_FIELD(params, size), .initial = 100, .min = 1, .max = 1e5,
                .help = "Cells along each side."},
               {HY_FIELD(params, walkers), .initial = 1000, .min = 1, .max = 1e9, .help = "How many walk."},
               {HY_FIELD(params, chance), .initial = 0.5, .max = 1,
                .help = "Of hearing from one neighbour."}},
    .setup = setup,
    .types = {{HY_TYPE(walker),
               .fields = {{HY_FIELD(walker, x)}, {HY_FIELD(walker, y)}, {HY_FIELD(walker, informed)}},
               .init = start, .update = walk, .colours = {{"unaware", 0x0072B2}, {"informed", 0xE69F00}},
               .colour_of = colour}},
    .metrics = {{"informed", HY_COUNT, .field = "informed", .help = "Walkers who have heard the news."}},
};
