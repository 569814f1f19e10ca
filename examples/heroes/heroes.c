/* Heroes and Cowards: a hero steps between its friend and its enemy, a coward hides behind its friend. */
#include <hyla/model.h>
#include <math.h>

typedef struct {
    int64_t agents;
    double heroes, speed;
} params;

typedef struct {
    double x, y;
    hy_id friend, enemy;
    bool hero;
} person;

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_continuous(world, 1, 1, 0, 0);
    hy_populate(world, 0, p->agents);
    hy_bound_speed(world, 0, p->speed);
}

static hy_id anyone_but(hy_agent *self, hy_id excluded) {
    hy_id other = hy_random_agent(self);
    while (other == hy_id_of(self) || other == excluded)
        other = hy_random_agent(self);
    return other;
}

static void take_sides(hy_agent *self) {
    const params *p = hy_params(self);
    person *me = hy_state(self);
    me->hero = hy_chance(self, p->heroes);
    me->friend = anyone_but(self, HY_NOBODY);
    me->enemy = anyone_but(self, me->friend);
}

static double clamp(double value) { return value < 0 ? 0 : value > 1 ? 1 : value; }

static void move(hy_agent *self) {
    const params *p = hy_params(self);
    person *me = hy_state(self);
    const person *friend = hy_read(self, me->friend), *enemy = hy_read(self, me->enemy);
    if (!friend || !enemy)
        return;
    double toward_enemy = me->hero ? 0.5 : -0.5;
    double dx = friend->x + toward_enemy * (enemy->x - friend->x) - me->x;
    double dy = friend->y + toward_enemy * (enemy->y - friend->y) - me->y;
    double distance = sqrt(dx * dx + dy * dy);
    if (distance > 0) {
        me->x = clamp(me->x + dx / distance * p->speed);
        me->y = clamp(me->y + dy / distance * p->speed);
    }
}

static double from_centre(const void *state, const void *given) {
    (void)given;
    const person *one = state;
    return sqrt((one->x - 0.5) * (one->x - 0.5) + (one->y - 0.5) * (one->y - 0.5));
}

static int colour(const void *state, const void *given) {
    (void)given;
    return ((const person *)state)->hero;
}

const hy_model hy_this_model = {
    HY_MODEL("heroes"),
    .help = "Heroes and Cowards: each moves by where its friend and its enemy are",
    .steps = 500,
    HY_PARAMS(params),
    .params =
        {
            {HY_FIELD(params, agents), .initial = 100000, .min = 3, .max = 1e12, .help = "how many people"},
            {HY_FIELD(params, heroes), .initial = 0.25, .max = 1, .help = "share that are heroes"},
            {HY_FIELD(params, speed), .initial = 0.01, .max = 1,
             .help = "length of a step; the world is 1 wide"},
        },
    .setup = setup,
    .types = {{
        HY_TYPE(person),
        .fields =
            {
                {HY_FIELD(person, x)},
                {HY_FIELD(person, y)},
                {HY_ID_FIELD(person, friend), .initial = HY_NOBODY, .secret = true},
                {HY_ID_FIELD(person, enemy), .initial = HY_NOBODY, .secret = true},
                {HY_FIELD(person, hero), .secret = true, .help = "a hero, or else a coward"},
            },
        .init = take_sides,
        .update = move,
        .colours = {{"coward", 0x0072b2}, {"hero", 0xe69f00}},
        .colour_of = colour,
    }},
    .metrics = {{"spread", HY_MEAN, .value = from_centre, .help = "mean distance from the centre"}},
};
