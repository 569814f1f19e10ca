/* Reynolds's boids: birds fly toward their neighbours, keep clear of the closest, and match their headings.
 */
#include <hyla/model.h>
#include <math.h>

typedef struct {
    int64_t birds;
    double width, radius;
} params;

typedef struct {
    double x, y, vx, vy;
    int neighbours;
} bird;

static const double cohesion = 0.03, separation = 0.015, alignment = 0.05;

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_continuous(world, p->width, p->width, 0, HY_TORUS);
    hy_populate(world, 0, p->birds);
    hy_bound_speed(world, 0, 1);
    hy_bound_range(world, 0, 0, p->radius);
    hy_bound_range(world, 0, HY_CELLS, HY_UNAWARE);
}

static void take_off(hy_agent *self) {
    bird *me = hy_state(self);
    me->vx = hy_uniform(self, -1, 1);
    me->vy = hy_uniform(self, -1, 1);
}

static void fly(hy_agent *self) {
    const params *p = hy_params(self);
    bird *me = hy_state(self);
    hy_agents flock = hy_neighbours(self, 0, p->radius);
    hy_offsets to = hy_offsets_to(self, flock);
    double ax = 0, ay = 0;
    for (int i = 0; i < flock.count; i++) {
        const bird *other = hy_at(flock, i);
        double pull = to.x[i] * to.x[i] + to.y[i] * to.y[i] < 1 ? cohesion - separation : cohesion;
        ax += pull * to.x[i] + alignment * other->vx;
        ay += pull * to.y[i] + alignment * other->vy;
    }
    double count = flock.count > 0 ? flock.count : 1;
    double vx = me->vx + ax / count, vy = me->vy + ay / count, speed = sqrt(vx * vx + vy * vy);
    me->vx = speed > 0 ? vx / speed : 0;
    me->vy = speed > 0 ? vy / speed : 0;
    me->x += me->vx;
    me->y += me->vy;
    me->neighbours = flock.count;
}

static int heading(const void *state, const void *given) {
    (void)given;
    const bird *one = state;
    return fabs(one->vx) >= fabs(one->vy) ? one->vx < 0 : 2 + (one->vy < 0);
}

const hy_model hy_this_model = {
    HY_MODEL("flocking"),
    .help = "Reynolds's boids on a torus",
    .steps = 100,
    HY_PARAMS(params),
    .params =
        {
            {HY_FIELD(params, birds), .initial = 400, .max = 1e12, .help = "how many birds"},
            {HY_FIELD(params, width), .initial = 150, .min = 1, .max = 1e9,
             .help = "side of the square torus"},
            {HY_FIELD(params, radius), .initial = 15, .max = 1e9, .help = "how far a bird sees"},
        },
    .setup = setup,
    .types = {{
        HY_TYPE(bird),
        .fields =
            {
                {HY_FIELD(bird, x)},
                {HY_FIELD(bird, y)},
                {HY_FIELD(bird, vx)},
                {HY_FIELD(bird, vy)},
                {HY_FIELD(bird, neighbours), .secret = true, .help = "birds in range at its last update"},
            },
        .init = take_off,
        .update = fly,
        .colours = {{"heading +x", 0x0072b2},
                    {"heading -x", 0xe69f00},
                    {"heading +y", 0x009e73},
                    {"heading -y", 0xcc79a7}},
        .colour_of = heading,
    }},
    .metrics = {{"neighbours", HY_MEAN, .field = "neighbours", .help = "mean number of birds in range"}},
};
