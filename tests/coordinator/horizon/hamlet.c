#include "tests/coordinator/horizon/hamlet.h"

#include "agents/random.h"
#include "tests/models/models.h"

#include <math.h>

enum { PLOT, WALKER, HOUND, CLERK, TYPES };
enum { RUNS_OUT, DIES_OUT, ANYBODY_STOPS, HAS_GOAL, ENDINGS };
enum { DEEDS, WALKERS };
enum { WATER, WEEDS };

/* The types share a struct. Plots and clerks do not declare its x and y. */
typedef struct {
    uint32_t memory, secret;
    hy_id acquaintance;
    int x, y;
} villager;

/* Set between runs only. */
static struct {
    uint64_t draws;
    int width, height, ending, founders[TYPES];
    unsigned flags, network;
    bool plots, layered, linked;
    double range[TYPES][TYPES], reach[TYPES][TYPES], cell_range[TYPES];
    double talk, breed, perish, hunt, doze;
    hy_model model;
} traits;

static double draw(double low, double high) {
    return low + (high - low) * random_unit(scramble(++traits.draws));
}

static bool toss(double odds) { return draw(0, 1) < odds; }
static bool walks(int type) { return type == WALKER || type == HOUND; }
static bool is_exclusive(void) { return traits.flags & HY_EXCLUSIVE; }

static void setup(hy_world *world, const void *params) {
    (void)params;
    hy_grid(world, traits.width, traits.height, traits.flags);
    if (traits.linked)
        hy_network(world, traits.network);
    if (traits.plots)
        hy_populate_cells(world, PLOT);
    for (int type = 0; type < TYPES; type++) {
        if (type != PLOT)
            hy_populate(world, type, traits.founders[type]);
        hy_bound_speed(world, type, 1);
        hy_bound_range(world, type, HY_CELLS, traits.cell_range[type]);
        for (int other = 0; other < TYPES; other++) {
            hy_bound_range(world, type, other, traits.range[type][other]);
            if (traits.reach[type][other] < traits.range[type][other])
                hy_bound_reach(world, type, other, traits.reach[type][other]);
        }
    }
    if (traits.ending == HAS_GOAL)
        hy_goal(world, traits.plots * traits.width * traits.height);
}

static void note(hy_agent *self, double value) { remember(&((villager *)self->state)->memory, value); }

static hy_cell adjacent_cell(hy_agent *self) {
    hy_cell cells[8];
    int count = hy_adjacent(self, cells);
    return cells[hy_below(self, count)];
}

static hy_cell some_cell(hy_agent *self) {
    return self->type == CLERK ? hy_below(self, (int64_t)traits.width * traits.height) : adjacent_cell(self);
}

static hy_agents seek(hy_agent *self, int type, double radius) {
    if (radius >= 1 && hy_chance(self, 0.3))
        return hy_agents_in(self, type, some_cell(self));
    return hy_chance(self, 0.5) ? hy_nearest(self, type, 2, radius)
                                : hy_neighbours(self, type, fmin(radius, 4));
}

static void deal_with(hy_agent *self, hy_id other) {
    if (hy_chance(self, traits.talk))
        hy_send(self, other, self->state, (size_t)hy_below(self, 17));
    if (other != self->id && hy_chance(self, traits.hunt))
        hy_claim_agent(self, other);
}

static void meet(hy_agent *self, int type) {
    hy_agents seen = seek(self, type, traits.range[self->type][type]);
    for (int i = 0; i < seen.count; i++)
        note(self, ((const villager *)hy_at(seen, i))->memory);
    if (seen.count)
        hy_watch(self, hy_ids(self, seen)[0]);
    double reach = traits.reach[self->type][type];
    hy_agents near = reach < 0 ? (hy_agents){0} : seek(self, type, reach);
    if (near.count)
        deal_with(self, hy_ids(self, near)[hy_below(self, near.count)]);
}

/* A clerk knows everybody by id alone, whether they live or not. */
static void keep_books(hy_agent *self) {
    villager *me = hy_state(self);
    hy_id other = me->acquaintance < 0 || hy_chance(self, 0.3) ? hy_random_agent(self) : me->acquaintance;
    const villager *found = hy_read(self, other);
    note(self, found ? (double)found->memory : hy_type_of(self, other));
    if (found)
        me->acquaintance = found->acquaintance;
    hy_watch(self, other);
    deal_with(self, other);
    if (!traits.linked)
        return;
    HY_EACH_LINK (const villager, linked, self)
        note(self, linked->memory);
    if (hy_chance(self, 0.7))
        hy_link(self, other, 1);
    else
        hy_unlink(self, other);
}

static void use_cell(hy_agent *self) {
    hy_cell cell = some_cell(self);
    note(self, hy_is_empty(self, cell));
    if (is_exclusive() && walks(self->type)) {
        hy_claim_move(self, cell);
        hy_claim_room(self, some_cell(self));
    }
    if (!traits.layered)
        return;
    int layer = (int)hy_below(self, 2);
    double value = hy_layer_at(self, layer, cell);
    note(self, value);
    hy_watch_cell(self, WEEDS, cell);
    if (hy_chance(self, 0.3))
        hy_claim_value(self, layer, cell, value, hy_random(self));
    else
        hy_layer_add(self, layer, cell, hy_random(self));
    if (self->type == PLOT && hy_chance(self, 0.2))
        hy_layer_set(self, layer, hy_here(self), 1);
}

static void update(hy_agent *self) {
    note(self, ++((villager *)self->state)->secret + hy_time(self));
    if (traits.model.between)
        note(self, hy_global(self, 0));
    if (self->type == CLERK)
        keep_books(self);
    for (int type = !traits.plots; self->type != CLERK && type < CLERK; type++)
        if (traits.range[self->type][type] >= 0 && hy_chance(self, 0.5))
            meet(self, type);
    if (traits.cell_range[self->type] >= 0 && hy_chance(self, 0.7))
        use_cell(self);
    if (hy_chance(self, self->type == PLOT ? 0.9 : traits.doze))
        hy_sleep_until(self, hy_chance(self, 0.2) ? HY_FOREVER : hy_step(self) + hy_below(self, 9));
}

static void bear(hy_agent *self, int type, hy_cell cradle) {
    villager *me = hy_state(self);
    if (traits.reach[self->type][type] < 1 || !hy_chance(self, self->type == PLOT ? 0.002 : traits.breed))
        return;
    villager *child = hy_spawn(self, type, &me->acquaintance);
    *child = (villager){me->memory, 0, self->id, (int)(cradle % traits.width), (int)(cradle / traits.width)};
    hy_send(self, me->acquaintance, NULL, 0);
    if (hy_chance(self, traits.talk))
        hy_send(self, self->id, NULL, 0);
}

static void settle(hy_agent *self) {
    const villager *me = hy_state(self);
    bool claimed_room = is_exclusive() && walks(self->type) && traits.cell_range[self->type] >= 0;
    for (int claim = 0; claim < hy_claims(self); claim++)
        note(self, hy_won(self, claim));
    int type = WALKER + (int)hy_below(self, 3), last = hy_claims(self) - 1;
    if (!is_exclusive() || type == CLERK)
        bear(self, type, some_cell(self));
    else if (claimed_room && !traits.layered && traits.hunt == 0 && hy_won(self, last))
        bear(self, type, hy_claim_target(self, last));
    if (!is_exclusive() && walks(self->type))
        hy_move_to(self, some_cell(self));
    hy_tally(self, DEEDS, me->memory % 3);
    hy_prioritise(self, (double)(me->memory % 5) - 2);
    if (traits.ending == HAS_GOAL
            ? self->id == traits.plots * traits.width * traits.height && me->memory % 20 == 0
            : traits.ending == ANYBODY_STOPS && me->memory % 1500 == 0)
        hy_stop(self);
    if (self->type != PLOT && hy_chance(self, traits.perish))
        hy_die(self);
}

static void receive(hy_agent *self, const hy_message *message) {
    note(self, (double)(message->from % 1000) + (double)message->size);
    if (hy_chance(self, traits.perish))
        hy_die(self);
}

static void claimed(hy_agent *self, hy_id winner) {
    note(self, (double)(winner % 1000));
    if (hy_chance(self, 0.2))
        hy_die(self);
}

static void init(hy_agent *self) { note(self, hy_random(self)); }

static void connect(hy_agent *self) {
    if (traits.linked)
        hy_link(self, hy_random_agent(self), 1);
    hy_send(self, hy_random_agent(self), NULL, 0);
    note(self, hy_random(self));
}

static void sow(hy_agent *self) { *(double *)hy_state(self) = (double)hy_below(self, 3); }

static void grow(hy_agent *self) {
    if (!hy_chance(self, 0.1))
        return;
    hy_cell cell = adjacent_cell(self);
    *(double *)hy_state(self) = (hy_layer_at(self, WATER, cell) + hy_layer_at(self, WEEDS, cell)) / 3;
    hy_tally(self, DEEDS, 0.25);
}

static void govern(hy_world *world, const void *params) {
    (void)params;
    hy_globals(world)[0] = hy_measured(world, DEEDS) + hy_world_random(world);
}

static bool is_deserted(const hy_world *world, const void *params) {
    (void)params;
    return hy_measured(world, WALKERS) == 0;
}

static void draw_bounds(int type, bool clerks) {
    traits.founders[type] = type == CLERK ? clerks * (int)draw(1, 4) : (int)draw(type == WALKER, 20);
    traits.cell_range[type] = toss(0.3) ? HY_UNAWARE : 1;
    for (int other = 0; other < TYPES; other++) {
        double range = toss(0.35) || (other == CLERK && !clerks) ? HY_UNAWARE : floor(draw(0, 6));
        traits.range[type][other] = type == CLERK ? INFINITY : range;
        traits.reach[type][other] = type == CLERK            ? INFINITY
                                    : range < 0 || toss(0.4) ? HY_UNAWARE
                                                             : floor(draw(0, range + 1));
    }
}

static void declare_type(int type, unsigned phases) {
    hy_type *declared = &traits.model.types[type];
    *declared = (hy_type){.name = (const char *[]){"plot", "walker", "hound", "clerk"}[type],
                          .size = sizeof(villager),
                          .fields = {{HY_FIELD(villager, memory)},
                                     {HY_FIELD(villager, secret), .secret = true},
                                     {HY_ID_FIELD(villager, acquaintance), .initial = HY_NOBODY}},
                          .phases = phases,
                          .init = init,
                          .connect = type == CLERK ? connect : NULL,
                          .receive = receive,
                          .update = update,
                          .settle = settle,
                          .claimed = toss(0.7) ? claimed : NULL};
    if (walks(type)) {
        declared->fields[3] = (hy_field){HY_FIELD(villager, x)};
        declared->fields[4] = (hy_field){HY_FIELD(villager, y)};
    }
}

static void draw_world(void) {
    traits.width = (int)draw(7, 40);
    traits.height = 2 * (int)draw(3, 12);
    traits.flags = toss(0.5) * HY_TORUS | toss(0.4) * HY_EXCLUSIVE;
    traits.flags |= toss(0.3) ? HY_HEXAGONS : toss(0.4) * HY_FOUR_WAY;
    traits.network = toss(0.5) * HY_DIRECTED;
    traits.plots = toss(0.25);
    traits.layered = toss(0.4);
    traits.linked = toss(0.5);
    traits.ending = (int)draw(0, ENDINGS);
    traits.talk = toss(0.7) * draw(0, 0.5);
    traits.breed = toss(0.7) * draw(0, 0.04);
    traits.perish = toss(0.2) ? 0.2 : toss(0.6) * draw(0, 0.02);
    traits.hunt = toss(0.5) * draw(0, 0.2);
    traits.doze = toss(0.5) * draw(0, 0.4);
}

const hy_model *hamlet(uint64_t seed) {
    traits.draws = scramble(seed);
    draw_world();
    traits.model = (hy_model){HY_MODEL("hamlet"), .setup = setup,
                              .metrics = {[DEEDS] = {"deeds", .kind = HY_TOTAL},
                                          [WALKERS] = {"walkers", HY_COUNT, .type = WALKER},
                                          {"secrets", HY_MEAN, .type = HOUND, .field = "secret"}},
                              .stop = traits.ending == DIES_OUT ? is_deserted : NULL};
    if (toss(0.15)) {
        traits.model.between = govern;
        traits.model.globals[0] = "mood";
    }
    int phases = toss(0.5) ? 1 : (int)draw(2, 4);
    memcpy(traits.model.phases, (const char *[]){"dawn", "noon", "dusk"}, (size_t)phases * sizeof(char *));
    bool clerks = toss(0.35);
    for (int type = 0; type < TYPES; type++) {
        draw_bounds(type, clerks);
        declare_type(type, (unsigned)draw(1, 1 << phases));
    }
    for (int layer = 0; traits.layered && layer < 2; layer++) {
        hy_layer *declared = &traits.model.layers[layer];
        *declared = (hy_layer){layer == WATER ? "water" : "weeds", .init = sow, .reach = 1};
        declared->phases = (unsigned)draw(0, 1 << phases);
        declared->diffusion = toss(0.4) * 0.2;
        declared->rule = toss(0.6) ? grow : NULL;
        traits.model.metrics[3] = (hy_metric){"weeds", HY_SUM, .layer = "weeds"};
    }
    return &traits.model;
}
