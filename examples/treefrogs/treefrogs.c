/* Female choice in grey treefrogs, after Scheutz, Harris and Boyd. Units are metres and seconds. */
#include <hyla/model.h>

#include <limits.h>
#include <math.h>
#include <time.h>

enum { MALE, FEMALE };
enum { MIN_THRESHOLD, BEST_OF_N };
enum { MATED, SEARCHING };

/* A heading that a file gives to a few digits is a little longer than 1. */
#define LONGEST_HEADING 1.0001

typedef struct {
    double width, height, hop, reach, hearing, work;
    int males, females, choice, threshold, n;
    int64_t goal;
} params;

typedef struct {
    double x, y;
    int pulses;
    hy_id mate;
} male;

typedef struct {
    double x, y, dx, dy;
    hy_id courting, mate;
} female;

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    if (2 * p->hop * LONGEST_HEADING > fmin(p->width, p->height))
        hy_refuse(world, "a hop of %g needs a swamp more than twice as wide and high", p->hop);
    if (p->goal >= p->males && !hy_given(world, HY_GIVEN_AGENTS))
        hy_refuse(world, "goal must be the id of a male, below %d, or -1 for none", p->males);
    hy_continuous(world, p->width, p->height, 0, 0);
    hy_populate(world, MALE, p->males);
    hy_populate(world, FEMALE, p->females);
    hy_bound_speed(world, MALE, 0);
    hy_bound_speed(world, FEMALE, p->hop * LONGEST_HEADING);
    hy_bound_range(world, MALE, MALE, HY_UNAWARE);
    hy_bound_range(world, MALE, FEMALE, p->reach);
    hy_bound_range(world, FEMALE, MALE, p->hearing);
    hy_bound_range(world, FEMALE, FEMALE, HY_UNAWARE);
    hy_bound_reach(world, MALE, FEMALE, HY_UNAWARE);
    hy_bound_reach(world, FEMALE, MALE, HY_UNAWARE);
    if (p->goal >= 0)
        hy_goal(world, p->goal);
}

static double microseconds(void) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

/* Stands in for a costlier mind. */
static void ponder(const params *p) {
    if (p->work > 0)
        for (double until = microseconds() + p->work; microseconds() < until;)
            ;
}

static void place_male(hy_agent *self) { ((male *)hy_state(self))->pulses = 6 + (int)hy_below(self, 19); }

static void call(hy_agent *self) {
    male *me = hy_state(self);
    const params *p = hy_params(self);
    ponder(p);
    if (me->mate == HY_NOBODY) {
        hy_agents near = hy_neighbours(self, FEMALE, p->reach);
        for (int i = 0; i < near.count; i++) {
            hy_id her = hy_ids(self, near)[i];
            if (((const female *)hy_at(near, i))->courting == hy_id_of(self) &&
                (me->mate == HY_NOBODY || her < me->mate))
                me->mate = her;
        }
    }
    if (me->mate != HY_NOBODY && hy_id_of(self) == p->goal)
        hy_stop(self);
}

static double length(double x, double y) { return sqrt(x * x + y * y); }

static void face(female *me, double x, double y) {
    double distance = length(x, y);
    me->dx = x / distance;
    me->dy = y / distance;
}

static void place_female(hy_agent *self) {
    female *me = hy_state(self);
    const params *p = hy_params(self);
    double along = hy_uniform(self, 0, p->width + p->height);
    bool far_side = hy_chance(self, 0.5);
    me->x = along < p->width ? along : far_side * p->width;
    me->y = along < p->width ? far_side * p->height : fmin(along - p->width, p->height);
    face(me, p->width / 2 - me->x, p->height / 2 - me->y);
}

static const male *male_at(hy_agents heard, int index) { return hy_at(heard, index); }

/* Of the calling males, which come nearest first from `first` on; -1 if none will do. */
static int choose(const params *p, hy_agents heard, int first) {
    int best = -1, compared = 0;
    for (int i = first; i < heard.count && compared < p->n; i++) {
        const male *him = male_at(heard, i);
        if (him->mate != HY_NOBODY)
            continue;
        if (p->choice == MIN_THRESHOLD && him->pulses >= p->threshold)
            return i;
        if (p->choice == BEST_OF_N) {
            compared++;
            best = best < 0 || him->pulses > male_at(heard, best)->pulses ? i : best;
        }
    }
    return best;
}

static void hop(female *me, const params *p) {
    if (length(me->dx, me->dy) > LONGEST_HEADING)
        face(me, me->dx, me->dy);
    double x = me->x + me->dx * p->hop, y = me->y + me->dy * p->hop;
    me->dx = x < 0 || x > p->width ? -me->dx : me->dx;
    me->dy = y < 0 || y > p->height ? -me->dy : me->dy;
    me->x += me->dx * p->hop;
    me->y += me->dy * p->hop;
}

/* Returns her priority: the nearer she is to the goal, if she is making for him, the sooner he needs her. */
static double approach(hy_agent *self, female *me, const params *p) {
    hy_agents heard = hy_nearest(self, MALE, INT_MAX, p->hearing);
    const hy_id *ids = hy_ids(self, heard);
    int nearest = heard.count;
    for (int i = heard.count - 1; i >= 0; i--) {
        hy_id mate = male_at(heard, i)->mate;
        if (mate == hy_id_of(self) && (me->mate == HY_NOBODY || ids[i] < me->mate))
            me->mate = ids[i];
        nearest = mate == HY_NOBODY ? i : nearest;
    }
    if (me->mate != HY_NOBODY)
        return 0;
    hy_offsets to = hy_offsets_to(self, heard);
    if (nearest < heard.count &&
        to.x[nearest] * to.x[nearest] + to.y[nearest] * to.y[nearest] <= p->reach * p->reach) {
        me->courting = ids[nearest];
        return 0;
    }
    int chosen = choose(p, heard, nearest);
    if (chosen >= 0)
        face(me, to.x[chosen], to.y[chosen]);
    hop(me, p);
    return chosen >= 0 && ids[chosen] == p->goal ? 1 / (1 + length(to.x[chosen], to.y[chosen])) : 0;
}

static void listen(hy_agent *self) {
    female *me = hy_state(self);
    const params *p = hy_params(self);
    ponder(p);
    if (hy_id_of(self) == p->goal)
        hy_fail(self, "goal must be the id of a male");
    if (me->mate != HY_NOBODY)
        return;
    me->courting = HY_NOBODY;
    double priority = approach(self, me, p);
    if (p->goal >= 0)
        hy_prioritise(self, priority);
}

static int male_colour(const void *state, const void *p) {
    (void)p;
    return ((const male *)state)->mate != HY_NOBODY;
}

static int female_colour(const void *state, const void *p) {
    (void)p;
    return ((const female *)state)->mate != HY_NOBODY;
}

static double has_mate(const void *state, const void *p) { return male_colour(state, p); }
static double has_none(const void *state, const void *p) { return !female_colour(state, p); }

static bool all_mated(const hy_world *world, const void *p) {
    (void)p;
    return hy_measured(world, SEARCHING) == 0;
}

const hy_model hy_this_model = {
    HY_MODEL("treefrogs"),
    .help = "Female treefrogs hop toward the calling male of their choice",
    .steps = 20000,
    HY_PARAMS(params),
    .params =
        {
            {HY_FIELD(params, width), .initial = 10, .min = 0.001, .max = 1e6, .help = "of the swamp"},
            {HY_FIELD(params, height), .initial = 25, .min = 0.001, .max = 1e6, .help = "of the swamp"},
            {HY_FIELD(params, males), .initial = 27, .max = INFINITY, .help = "placed at random"},
            {HY_FIELD(params, females), .initial = 10, .max = INFINITY, .help = "placed on the rim"},
            {HY_FIELD(params, hop), .initial = 0.0144, .max = 1e6,
             .help = "how far a female moves in a step"},
            {HY_FIELD(params, reach), .initial = 0.04, .max = 1e6, .help = "how near she must be to court"},
            {HY_FIELD(params, hearing), .initial = 3, .max = 1e6, .help = "how far off she hears a male"},
            {HY_FIELD(params, choice), .choices = "min_threshold|best_of_n", .help = "how she picks a male"},
            {HY_FIELD(params, threshold), .initial = 12, .max = INFINITY,
             .help = "the fewest pulses she accepts"},
            {HY_FIELD(params, n), .initial = 3, .min = 1, .max = INFINITY,
             .help = "how many males she compares"},
            {HY_FIELD(params, goal), .initial = -1, .min = -1, .max = INFINITY,
             .help = "stop when this male has a mate; with -1, when every female has"},
            {HY_FIELD(params, work), .max = 1e6, .help = "extra microseconds of computing in each update"},
        },
    .setup = setup,
    .types =
        {
            {HY_TYPE(male),
             .fields = {{HY_FIELD(male, x)},
                        {HY_FIELD(male, y)},
                        {HY_FIELD(male, pulses), .help = "in his call"},
                        {HY_ID_FIELD(male, mate), .initial = HY_NOBODY}},
             .init = place_male, .update = call,
             .colours = {{"calling male", 0x2b6cb0}, {"mated male", 0x90cdf4}}, .colour_of = male_colour},
            {HY_TYPE(female),
             .fields = {{HY_FIELD(female, x)},
                        {HY_FIELD(female, y)},
                        {HY_FIELD(female, dx), .help = "her heading"},
                        {HY_FIELD(female, dy), .help = "her heading"},
                        {HY_ID_FIELD(female, courting), .initial = HY_NOBODY},
                        {HY_ID_FIELD(female, mate), .initial = HY_NOBODY}},
             .init = place_female, .update = listen,
             .colours = {{"searching female", 0xc53030}, {"mated female", 0xfeb2b2}},
             .colour_of = female_colour},
        },
    .metrics = {{"mated", HY_COUNT, .type = MALE, .value = has_mate, .help = "males with a mate"},
                {"searching", HY_COUNT, .type = FEMALE, .value = has_none, .hidden = true}},
    .stop = all_mated,
};
