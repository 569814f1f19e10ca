/* The synthetic demographic model of "Load-Sharing Policies in Parallel Simulation of Agent-Based Demographic
 * Models", section 5: hexagonal regions that hold, update, share and exchange people. */
#include <hyla/model.h>

#include <math.h>

typedef struct {
    int regions, people, payload;
    double p_smu, p_mu, p_rai, p_sh, in_place, skew;
} params;

typedef struct {
    double pace; /* how often each of its chains fires */
    int64_t residents, guests, left, arrived;
} region;

/* A person is 64 bits of traits, then the payload. */
enum { TRAITS = sizeof(uint64_t), PORTION = 256, PROVINCE = 8, RESIDENCE = 10, JOURNEY = 1 };
enum { PEOPLE, EVENTS };

typedef enum { FLIP_ALL, REWRITE_ALL, CALL_KIN, FLIP, REWRITE, NEWS, LEAVE, ARRIVE } deed;

typedef struct {
    deed deed;
    hy_id person;
} note;

static void post(hy_agent *self, hy_id to, double mean_delay, deed what, hy_id person) {
    hy_schedule(self, to, hy_exponential(self, mean_delay), &(note){what, person}, sizeof(note));
}

/* Anywhere; or, with the chance `skew`, within this region's province. */
static hy_id pick_partner(hy_agent *self) {
    const params *p = hy_params(self);
    if (!hy_chance(self, p->skew))
        return hy_random_agent(self);
    hy_point here = hy_position(self), extent = hy_extent(hy_world_of(self));
    int64_t x = (int64_t)here.x / PROVINCE * PROVINCE, y = (int64_t)here.y / PROVINCE * PROVINCE;
    x += hy_below(self, (int64_t)fmin(PROVINCE, extent.x - (double)x));
    y += hy_below(self, (int64_t)fmin(PROVINCE, extent.y - (double)y));
    return hy_cell_at(self, x, y);
}

static void flip_trait(hy_agent *self, hy_id person) {
    uint64_t traits = *(const uint64_t *)hy_person_read(self, person) ^ UINT64_C(1) << hy_below(self, 64);
    hy_person_write(self, person, 0, &traits, sizeof traits);
}

static void rewrite_portion(hy_agent *self, hy_id person) {
    const params *p = hy_params(self);
    uint64_t noise[PORTION / sizeof(uint64_t)];
    for (size_t i = 0; i < sizeof noise / sizeof *noise; i++)
        noise[i] = hy_random_bits(self);
    int size = p->payload < PORTION ? p->payload : PORTION;
    hy_person_write(self, person, TRAITS + (size_t)hy_below(self, p->payload - size + 1), noise,
                    (size_t)size);
}

static void change(hy_agent *self, deed what, hy_id person) {
    (what == FLIP ? flip_trait : rewrite_portion)(self, person);
}

static void scan(hy_agent *self, deed what, double chance) {
    const params *p = hy_params(self);
    for (int64_t i = 0, count = hy_resident_count(self); i < count; i++)
        if (hy_chance(self, chance))
            change(self, what, hy_resident(self, i));
    for (int64_t i = 0, count = hy_guest_count(self); i < count; i++) {
        if (!hy_chance(self, chance))
            continue;
        hy_id guest = hy_guest(self, i);
        if (hy_chance(self, p->in_place))
            change(self, what, guest);
        else
            post(self, hy_person_home(self, guest), JOURNEY, what, guest);
    }
}

static void run_chain(hy_agent *self, deed chain) {
    const params *p = hy_params(self);
    if (chain == FLIP_ALL)
        scan(self, FLIP, p->p_smu);
    else if (chain == REWRITE_ALL)
        scan(self, REWRITE, p->p_mu);
    else if (hy_chance(self, p->p_rai))
        post(self, pick_partner(self), JOURNEY, NEWS, (hy_id)(hy_random_bits(self) >> 1));
    post(self, hy_id_of(self), 1 / ((region *)hy_state(self))->pace, chain, HY_NOBODY);
}

static void hear_news(hy_agent *self, hy_id news) {
    int64_t count = hy_resident_count(self);
    if (count)
        hy_person_write(self, hy_resident(self, hy_below(self, count)), TRAITS, &news, sizeof news);
}

static void install(hy_agent *self, hy_id person) {
    post(self, hy_id_of(self), RESIDENCE, LEAVE, person);
    if (hy_chance(self, ((const params *)hy_params(self))->p_sh))
        hy_share(self, person, pick_partner(self));
}

static void send_away(hy_agent *self, hy_id person) {
    hy_cell around[8];
    int count = hy_adjacent(self, around);
    hy_id to = count ? around[hy_below(self, count)] : hy_id_of(self);
    hy_migrate(self, person, to, hy_exponential(self, JOURNEY), &(note){ARRIVE, person}, sizeof(note));
}

static void receive(hy_agent *self, const hy_message *message) {
    region *me = hy_state(self);
    const note *got = message->data;
    if (got->deed <= CALL_KIN) {
        run_chain(self, got->deed);
    } else if (got->deed == NEWS) {
        hear_news(self, got->person);
    } else if (got->deed == LEAVE) {
        send_away(self, got->person);
        me->left++;
    } else if (got->deed == ARRIVE) {
        install(self, got->person);
        me->arrived++;
    } else if (hy_person_home(self, got->person) == hy_id_of(self)) {
        change(self, got->deed, got->person);
    }
    me->residents = hy_resident_count(self);
    me->guests = hy_guest_count(self);
    hy_tally(self, EVENTS, 1);
}

/* A power law with a mean of 1, whose tail is cut off at one region in `regions`. */
static void init(hy_agent *self) {
    const params *p = hy_params(self);
    double least = 1.0 / (p->regions + 1), power = 1 - p->skew;
    double area = power > 0 ? (1 - pow(least, power)) / power : -log(least);
    ((region *)hy_state(self))->pace = pow(hy_uniform(self, least, 1), -p->skew) * (1 - least) / area;
}

static void start(hy_agent *self) {
    const params *p = hy_params(self);
    region *me = hy_state(self);
    if (!(me->pace > 0))
        hy_fail(self, "pace must be above 0");
    int64_t regions = hy_founders(hy_world_of(self));
    *me = (region){me->pace, .residents = p->people / regions + (hy_id_of(self) < p->people % regions)};
    for (int64_t i = 0; i < me->residents; i++)
        install(self, hy_person_new(self, TRAITS + (size_t)p->payload));
    for (deed chain = FLIP_ALL; chain <= CALL_KIN; chain++)
        post(self, hy_id_of(self), 1 / me->pace, chain, HY_NOBODY);
}

/* The squarest grid with that many cells. */
static void setup(hy_world *world, const void *given) {
    int regions = ((const params *)given)->regions, height = (int)sqrt(regions);
    while (regions % height)
        height--;
    hy_grid(world, regions / height, height, HY_HEXAGONS);
    hy_populate_cells(world, 0);
}

/* Summed over regions, those who left less those who arrived are the people on their way. */
static double accounted_for(const void *state, const void *given) {
    (void)given;
    const region *one = state;
    return (double)(one->residents + one->left - one->arrived);
}

static int crowding(const void *state, const void *given) {
    const params *p = given;
    double usual = (double)p->people / p->regions * RESIDENCE / (RESIDENCE + JOURNEY);
    double residents = (double)((const region *)state)->residents;
    return (residents > 0.9 * usual) + (residents > 1.1 * usual);
}

const hy_model hy_this_model = {
    HY_MODEL("regions"),
    .help = "Regions that hold, share and exchange people: a demographic benchmark",
    .events = true,
    .steps = 100,
    HY_PARAMS(params),
    .params =
        {{HY_FIELD(params, regions), .initial = 1024, .min = 1, .max = 2e9, .help = "how many hexagons"},
         {HY_FIELD(params, people), .initial = 100000, .max = 2e9, .help = "spread evenly at the start"},
         {HY_FIELD(params, payload), .initial = 16384, .min = 8, .max = 16e6, .help = "bytes in each person"},
         {HY_FIELD(params, p_smu), .initial = 0.3, .max = 1, .help = "the chance that a scan flips a trait"},
         {HY_FIELD(params, p_mu), .initial = 0.5, .max = 1,
          .help = "the chance that a scan rewrites part of a payload"},
         {HY_FIELD(params, p_rai), .initial = 0.2, .max = 1,
          .help = "the chance that a region sends news to another"},
         {HY_FIELD(params, p_sh), .initial = 0.1, .max = 1, .help = "the chance that a newcomer is shared"},
         {HY_FIELD(params, in_place), .initial = 0.5, .max = 1,
          .help = "the chance that a guest is changed in place, not by a message"},
         {HY_FIELD(params, skew), .max = 1, .help = "how unevenly load and ties are spread"}},
    .setup = setup,
    .types = {{HY_TYPE(region), .init = init, .start = start, .receive = receive,
               .fields = {{HY_FIELD(region, pace), .initial = 1,
                           .help = "scans of each kind in a unit of time"},
                          {HY_FIELD(region, residents)},
                          {HY_FIELD(region, guests), .help = "at its last event"},
                          {HY_FIELD(region, left)},
                          {HY_FIELD(region, arrived)}},
               .colours = {{"sparse", 0xdeebf7}, {"usual", 0x9ecae1}, {"crowded", 0x3182bd}},
               .colour_of = crowding}},
    .metrics = {[PEOPLE] = {"people", HY_SUM, .value = accounted_for, .help = "at home or on their way"},
                [EVENTS] = {"events", HY_TOTAL, .help = "committed so far"}},
};
