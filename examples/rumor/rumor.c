/* Harvey and Gentile's rumour: it passes along the links of a network whose agents cluster in blocks. */
#include <hyla/model.h>

typedef struct {
    int64_t agents, blocks;
    double cross, informed;
    bool certain;
    hy_id source;
} params;

typedef struct {
    bool informed;
} person;

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_network(world, 0);
    hy_populate(world, 0, p->agents);
}

static void start(hy_agent *self) {
    const params *p = hy_params(self);
    person *me = hy_state(self);
    const hy_world *world = hy_world_of(self);
    if (hy_given(world, HY_GIVEN_LINKS))
        me->informed = hy_id_of(self) == (p->source == HY_NOBODY ? hy_founder(world, 0) : p->source);
    else
        me->informed = hy_id_of(self) == p->source || hy_chance(self, p->informed);
    if (me->informed)
        hy_sleep_until(self, HY_FOREVER);
}

/* Anybody of the ids from `first` to before `end` or, with the chance `cross`, anybody else. */
static hy_id stranger(hy_agent *self, hy_id first, hy_id end, int64_t everybody) {
    const params *p = hy_params(self);
    if (end - first == everybody || !hy_chance(self, p->cross))
        return first + hy_below(self, end - first);
    return (end + hy_below(self, everybody - (end - first))) % everybody;
}

static void make_friends(hy_agent *self) {
    const params *p = hy_params(self);
    int64_t everybody = hy_founders(hy_world_of(self));
    if (everybody < 3 || hy_id_of(self) >= everybody)
        return;
    int64_t blocks = p->blocks < everybody / 3 ? p->blocks : everybody / 3;
    int64_t block = ((hy_id_of(self) + 1) * blocks - 1) / everybody;
    hy_id first = block * everybody / blocks, end = (block + 1) * everybody / blocks, friend = HY_NOBODY;
    for (int made = 0; made < 2;) {
        hy_id other = stranger(self, first, end, everybody);
        if (other != hy_id_of(self) && other != friend) {
            hy_link(self, friend = other, 1);
            made++;
        }
    }
}

static void gossip(hy_agent *self) {
    const params *p = hy_params(self);
    person *me = hy_state(self);
    if (!me->informed) {
        int friends = 0, informed = 0;
        HY_EACH_LINK (const person, other, self) {
            friends++;
            informed += other->informed;
        }
        me->informed = informed > 0 && (p->certain || hy_below(self, friends) < informed);
    }
    if (me->informed)
        hy_sleep_until(self, HY_FOREVER);
}

static int colour(const void *state, const void *given) {
    (void)given;
    return ((const person *)state)->informed;
}

const hy_model hy_this_model = {
    HY_MODEL("rumor"),
    .help = "Harvey and Gentile's rumour on a network; the informed sleep",
    .steps = 50,
    HY_PARAMS(params),
    .params =
        {
            {HY_FIELD(params, agents), .initial = 1000000, .min = 3, .max = 1e12, .help = "how many people"},
            {HY_FIELD(params, blocks), .initial = 32, .min = 1, .max = 1e6, .help = "equal ranges of ids"},
            {HY_FIELD(params, cross), .initial = 0.1, .max = 1,
             .help = "chance that a link leaves its block"},
            {HY_FIELD(params, informed), .initial = 0.01, .max = 1, .help = "share that start informed"},
            {HY_FIELD(params, certain), .help = "whether one informed neighbour is enough"},
            {HY_ID_FIELD(params, source), .initial = HY_NOBODY,
             .help = "starts informed; with input.links the only one, by default the lowest id"},
        },
    .setup = setup,
    .types = {{
        HY_TYPE(person),
        .fields = {{HY_FIELD(person, informed)}},
        .init = start,
        .connect = make_friends,
        .update = gossip,
        .colours = {{"uninformed", 0x56b4e9}, {"informed", 0xd55e00}},
        .colour_of = colour,
    }},
    .metrics = {{"informed", HY_COUNT, .field = "informed", .help = "people who have heard"}},
};
