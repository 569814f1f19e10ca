/* Something of everything that a watcher must carry: hexagons, cells, a layer, births, deaths, weighted
 * links, each kind of field, and names that look like markup. */
#include <hyla/model.h>

#include <math.h>

typedef struct {
    int size, fish, fail_at;
} params;

typedef struct {
    unsigned char height;
} coral;

typedef struct {
    int x, y;
    bool shy;
    short mood;
    float trail[3];
    uint64_t genes;
    double depth;
    hy_id parent;
} fish;

enum { CORAL, FISH };
enum { PLANKTON };

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_grid(world, p->size, p->size, HY_HEXAGONS);
    hy_network(world, HY_DIRECTED | HY_WEIGHTED);
    hy_populate_cells(world, CORAL);
    hy_populate(world, FISH, p->fish);
}

static void grow(hy_agent *self) {
    coral *me = hy_state(self);
    me->height = (me->height + hy_chance(self, 0.05)) % 4;
}

static void hatch(hy_agent *self) {
    const params *p = hy_params(self);
    fish *me = hy_state(self);
    me->x = (int)hy_below(self, p->size);
    me->y = (int)hy_below(self, p->size);
    me->genes = hy_random_bits(self);
}

/* One in ten leaves an heir and dies, so their number stays the same. */
static void swim(hy_agent *self) {
    const params *p = hy_params(self);
    fish *me = hy_state(self);
    if (hy_step(self) == p->fail_at)
        hy_fail(self, "the tide went <out>");
    hy_cell around[8];
    hy_move_to(self, around[hy_below(self, hy_adjacent(self, around))]);
    hy_layer_add(self, PLANKTON, hy_here(self), 0.25);
    me->shy = hy_chance(self, 0.5);
    me->mood = (short)hy_below(self, 3);
    me->trail[hy_step(self) % 3] = (float)hy_normal(self, 0, 1);
    me->depth = hy_chance(self, 0.1) ? NAN : hy_exponential(self, 3);
    if (hy_chance(self, 0.1)) {
        fish *heir = hy_spawn(self, FISH, NULL);
        *heir = (fish){me->x, me->y, .genes = hy_random_bits(self), .parent = hy_id_of(self)};
        hy_die(self);
    } else if (hy_chance(self, 0.05)) {
        hy_link(self, hy_here(self), hy_random(self));
    }
}

static int coral_colour(const void *state, const void *given) {
    (void)given;
    return ((const coral *)state)->height > 0;
}

const hy_model hy_this_model = {
    HY_MODEL("reef"),
    .help = "<img src=x onerror=\"alert(1)\"> & caf\xc3\xa9",
    .steps = 40,
    HY_PARAMS(params),
    .params = {{HY_FIELD(params, size), .initial = 12},
               {HY_FIELD(params, fish), .initial = 30},
               {HY_FIELD(params, fail_at), .initial = -1}},
    .setup = setup,
    .types = {{HY_TYPE(coral), .fields = {{HY_FIELD(coral, height)}}, .update = grow,
               .colours = {{"sand", 0xf0e6c8}, {"<b>grown</b>", 0xe69f00}}, .colour_of = coral_colour},
              {HY_TYPE(fish),
               .fields = {{HY_FIELD(fish, x)},
                          {HY_FIELD(fish, y)},
                          {HY_FIELD(fish, shy)},
                          {HY_FIELD(fish, mood), .choices = "calm|<i>cross</i>|glad"},
                          {HY_ARRAY(fish, trail)},
                          {HY_FIELD(fish, genes), .secret = true},
                          {HY_FIELD(fish, depth)},
                          {HY_ID_FIELD(fish, parent), .initial = HY_NOBODY}},
               .init = hatch, .update = swim, .colours = {{"fish", 0x0072b2}}}},
    .layers = {{"plankton"}},
    .metrics = {{"unseen", HY_COUNT, .hidden = true},
                {"<u>shy</u>, \"so\"", HY_COUNT, FISH, .field = "shy"},
                {"plankton", HY_SUM, .layer = "plankton"}},
};
