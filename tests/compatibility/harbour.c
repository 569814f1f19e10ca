/* A model written for release 1.0. NEVER EDIT THIS FILE: every later release must build it as it stands, get
 * the same results, and resume the checkpoint beside it.
 *
 * Boats fish a hexagonal sea, radio their catch to friends, board each other and sleep in port. */
#include <hyla/model.h>

typedef struct {
    int boats;
    double regrowth;
    uint8_t weather;
} params;

typedef struct {
    uint16_t visits;
} buoy;

typedef struct {
    int x, y;
    double hold;
    float heard[2];
    hy_id owner;
    bool tired;
} boat;

enum { BUOY, BOAT };
enum { SAIL, COUNT };
enum { FISH, OIL };
enum { BOATS, CATCH };
enum { PRICE };

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    if (p->boats > 60 && !hy_given(world, HY_GIVEN_AGENTS))
        hy_refuse(world, "%d boats do not fit", p->boats);
    hy_grid(world, 10, 8, HY_TORUS | HY_HEXAGONS | HY_EXCLUSIVE);
    hy_network(world, HY_WEIGHTED);
    hy_populate_cells(world, BUOY);
    hy_populate(world, BOAT, p->boats);
    hy_link_small_world(world, 2, 0.25);
    hy_diffuse(world, OIL, 0.25 * (1 + p->weather));
    hy_bound_speed(world, BOAT, 1);
    hy_bound_range(world, BOAT, HY_CELLS, 1);
    hy_bound_range(world, BUOY, HY_CELLS, 0);
    hy_bound_reach(world, BUOY, HY_CELLS, HY_UNAWARE);
}

static void launch(hy_agent *self) { ((boat *)hy_state(self))->hold = hy_uniform(self, 0, 2); }

static void find_partner(hy_agent *self) { hy_link(self, hy_random_agent(self), 2); }

static void hear(hy_agent *self, const hy_message *message) {
    boat *me = hy_state(self);
    me->heard[message->from % 2] +=
        message->size == sizeof(double) ? (float)*(const double *)message->data : 0;
}

static void radio(hy_agent *self) {
    boat *me = hy_state(self);
    hy_agents friends = hy_linked(self);
    for (int i = 0; i < friends.count; i++)
        if (hy_type_of(self, hy_ids(self, friends)[i]) == BOAT &&
            hy_chance(self, hy_weights(self, friends)[i] / 4))
            hy_send(self, hy_ids(self, friends)[i], &me->hold, sizeof me->hold);
    if (friends.count > 4)
        hy_unlink(self, hy_ids(self, friends)[0]);
}

static void sail(hy_agent *self) {
    boat *me = hy_state(self);
    hy_cell around[8];
    int count = hy_adjacent(self, around);
    hy_cell next = around[hy_below(self, count)];
    hy_claim_value(self, FISH, next, 1, 0);
    if (me->hold > 6)
        hy_claim_room(self, next);
    else if (hy_is_empty(self, next))
        hy_claim_move(self, next);
    hy_agents near = hy_nearest(self, BOAT, 1, 1);
    if (near.count && hy_offsets_to(self, near).y[0] == 0 &&
        ((const boat *)hy_at(near, 0))->hold < me->hold / 2)
        hy_claim_agent(self, hy_ids(self, near)[0]);
    hy_layer_add(self, OIL, hy_here(self), hy_random(self));
    radio(self);
}

static void land(hy_agent *self) {
    boat *me = hy_state(self);
    if (me->hold > 6 && hy_won(self, 1)) {
        hy_id id;
        hy_point berth = hy_cell_position(self, hy_claim_target(self, 1));
        *(boat *)hy_spawn(self, BOAT, &id) = (boat){(int)berth.x, (int)berth.y, 3, .owner = hy_id_of(self)};
        hy_link(self, id, 3);
        me->hold -= 4;
    }
    me->hold += hy_won(self, 0) * hy_global(self, PRICE);
    hy_tally(self, CATCH, hy_won(self, 0));
    me->tired = hy_chance(self, 0.1);
    if (me->tired) {
        hy_watch(self, me->owner);
        hy_sleep_until(self, hy_step(self) + 6);
    }
}

static void boarded(hy_agent *self, hy_id winner) {
    boat *me = hy_state(self);
    if (me->owner == winner)
        hy_die(self);
    me->owner = winner;
}

static void count_boats(hy_agent *self) {
    HY_EACH (const boat, guest, hy_agents_in(self, BOAT, hy_here(self)))
        ((buoy *)hy_state(self))->visits += guest->hold > 1;
    hy_watch_cell(self, FISH, hy_here(self));
    hy_sleep_until(self, HY_FOREVER);
}

static void breed(hy_agent *self) {
    const params *p = hy_params(self);
    if (hy_chance(self, p->regrowth / (1 + hy_layer_at(self, OIL, hy_here(self)))))
        *(double *)hy_state(self) = 1;
}

static void set_price(hy_world *world, const void *given) {
    (void)given;
    hy_globals(world)[PRICE] = hy_world_random(world) + 20 / hy_measured(world, BOATS);
}

static bool all_sunk(const hy_world *world, const void *given) {
    (void)given;
    return hy_steps_done(world) > 0 && hy_measured(world, BOATS) == 0;
}

static double hold(const void *state, const void *given) {
    (void)given;
    return ((const boat *)state)->hold;
}

static int fullness(const void *state, const void *given) { return hold(state, given) > 3; }

const hy_model hy_this_model = {
    HY_MODEL("harbour"),
    .help = "Boats on a hexagonal sea",
    .steps = 50,
    HY_PARAMS(params),
    .params = {{HY_FIELD(params, boats), .initial = 24, .min = 1, .max = 80, .help = "at the start"},
               {HY_FIELD(params, regrowth), .initial = 0.5},
               {HY_FIELD(params, weather), .choices = "calm|rough"}},
    .setup = setup,
    .phases = {"sail", "count"},
    .types = {{HY_TYPE(buoy), .fields = {{HY_FIELD(buoy, visits)}}, .phases = HY_PHASE(COUNT),
               .update = count_boats},
              {HY_TYPE(boat),
               .fields = {{HY_FIELD(boat, x)},
                          {HY_FIELD(boat, y)},
                          {HY_FIELD(boat, hold)},
                          {HY_ARRAY(boat, heard)},
                          {HY_ID_FIELD(boat, owner), .initial = HY_NOBODY},
                          {HY_FIELD(boat, tired), .secret = true}},
               .phases = HY_PHASE(SAIL), .init = launch, .connect = find_partner, .receive = hear,
               .update = sail, .settle = land, .claimed = boarded, .sort_key = hold,
               .colours = {{"light", 0x56b4e9}, {"laden", 0xd55e00}}, .colour_of = fullness}},
    .layers = {{.name = "fish", .initial = 1, .rule = breed, .max = 1, .high_rgb = 0x009e73},
               {.name = "oil"}},
    .metrics = {{"boats", HY_COUNT, .type = BOAT},
                {"catch", .kind = HY_TOTAL},
                {"hold", HY_MEAN, .type = BOAT, .value = hold},
                {"oil", HY_MAX, .layer = "oil"},
                {"visits", HY_SUM, .field = "visits", .hidden = true}},
    .globals = {"price"},
    .between = set_price,
    .stop = all_sunk,
};
