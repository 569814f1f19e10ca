#include "tangle.h"

#include <math.h>

typedef struct {
    int agents;
    bool tied;
} params;

/* One type for each way of saving a state. */
typedef struct {
    uint64_t hash;
    int64_t balance; /* people made or received, less those removed or sent */
    int64_t residents;
} core;

typedef struct {
    core core;
    uint64_t memory[16];
} middling;

typedef struct {
    core core;
    uint64_t memory[203];
} large;

typedef enum { TOKEN, ECHO, MIGRANT } purpose;

typedef struct {
    purpose purpose;
    hy_id person;
    uint64_t noise[160];
} note;

enum { MORTAL = 3, SUM = 0, STRAYS };

static void mix(hy_agent *self, uint64_t bits) {
    core *me = hy_state(self);
    me->hash = (me->hash ^ bits) * UINT64_C(0x9e3779b97f4a7c15);
    me->hash ^= me->hash >> 29;
}

static double delay(hy_agent *self) {
    if (hy_chance(self, 0.3))
        return 0;
    return ((const params *)hy_params(self))->tied ? 1 : hy_exponential(self, 0.5);
}

/* Mortals come last, and take no migrants. */
static hy_id lasting_agent(hy_agent *self) {
    return hy_below(self, ((const params *)hy_params(self))->agents);
}

static void post(hy_agent *self, hy_id to, purpose why) {
    note sent = {.purpose = why};
    size_t words = 1 + (size_t)hy_below(self, hy_chance(self, 0.1) ? 160 : 3);
    sent.noise[words - 1] = ((core *)hy_state(self))->hash;
    hy_schedule(self, to, delay(self), &sent, offsetof(note, noise) + words * sizeof(uint64_t));
}

static void stir(hy_agent *self, hy_id person) {
    const uint64_t *words = hy_person_read(self, person);
    mix(self, words[0] + 3 * words[1] + 5 * words[2] + (uint64_t)hy_person_home(self, person));
    for (int64_t writes = hy_below(self, 3); writes--;) {
        mix(self, 1);
        hy_person_write(self, person, (size_t)hy_below(self, 17), hy_state(self), sizeof(uint64_t));
    }
}

static void add_person(hy_agent *self) {
    hy_id person = hy_person_new(self, 24 + (size_t)hy_below(self, 2000));
    ((core *)hy_state(self))->balance++;
    hy_share(self, person, hy_random_agent(self));
}

static void move_person(hy_agent *self, hy_id person) {
    core *me = hy_state(self);
    switch (hy_below(self, 8)) {
    case 0:
        hy_person_remove(self, person);
        me->balance--;
        add_person(self);
        break;
    case 1:
        hy_migrate(self, person, lasting_agent(self), delay(self), &(note){MIGRANT, person, {me->hash}},
                   offsetof(note, noise) + sizeof(uint64_t));
        me->balance--;
        break;
    case 2:
    case 3:
        hy_unshare(self, person, hy_random_agent(self));
        break;
    default:
        hy_share(self, person, hy_random_agent(self));
    }
}

static void act(hy_agent *self) {
    for (int i = 0; i < 2 && hy_guest_count(self); i++)
        stir(self, hy_guest(self, hy_below(self, hy_guest_count(self))));
    if (hy_resident_count(self)) {
        hy_id person = hy_resident(self, hy_below(self, hy_resident_count(self)));
        stir(self, person);
        move_person(self, person);
    }
    if (hy_chance(self, 0.2))
        post(self, hy_random_agent(self), ECHO);
    post(self, hy_chance(self, 0.5) ? lasting_agent(self) : hy_id_of(self), TOKEN);
}

static void remember(hy_agent *self, uint64_t *memory, int64_t count) {
    mix(self, memory[hy_below(self, count)]);
    memory[hy_below(self, count)] = ((core *)hy_state(self))->hash;
}

static void receive(hy_agent *self, const hy_message *message) {
    core *me = hy_state(self);
    const note *got = message->data;
    mix(self, got->noise[(message->size - offsetof(note, noise)) / sizeof(uint64_t) - 1]);
    mix(self, (uint64_t)message->from + (uint64_t)(hy_time(self) * 1e9) + (uint64_t)hy_global(self, 0));
    if (self->type == 1)
        remember(self, ((middling *)me)->memory, 16);
    if (self->type == 2)
        remember(self, ((large *)me)->memory, 203);
    if (got->purpose == MIGRANT) {
        me->balance++;
        stir(self, got->person);
    }
    if (got->purpose == TOKEN)
        act(self);
    if (self->type == MORTAL && me->hash % 3 == 0)
        hy_die(self);
    me->residents = hy_resident_count(self);
    hy_tally(self, SUM, (double)(me->hash % 1000) / 7);
}

static void start(hy_agent *self) {
    for (int i = 0; i < 3; i++) {
        add_person(self);
        post(self, hy_id_of(self), TOKEN);
    }
    ((core *)hy_state(self))->residents = hy_resident_count(self);
}

static double strays(const void *state, const void *given) {
    (void)given;
    return fabs((double)(((const core *)state)->balance - ((const core *)state)->residents));
}

static void setup(hy_world *world, const void *given) {
    int agents = ((const params *)given)->agents;
    hy_populate(world, 0, agents - agents / 4 * 2);
    hy_populate(world, 1, agents / 4);
    hy_populate(world, 2, agents / 4);
    hy_populate(world, MORTAL, 4);
}

static void between(hy_world *world, const void *given) {
    (void)given;
    hy_globals(world)[0] = hy_measured(world, SUM);
}

const hy_model tangle = {
    HY_MODEL("tangle"),
    .events = true,
    HY_PARAMS(params),
    .params = {{HY_FIELD(params, agents), .initial = 24}, {HY_FIELD(params, tied)}},
    .setup = setup,
    .between = between,
    .globals = {"sum"},
    .types =
        {{.name = "small",
          .size = sizeof(core),
          .start = start,
          .receive = receive,
          .fields = {{HY_FIELD(core, hash)}, {HY_FIELD(core, balance)}, {HY_FIELD(core, residents)}}},
         {HY_TYPE(middling), .start = start, .receive = receive,
          .fields = {{HY_FIELD(core, hash)},
                     {HY_FIELD(core, balance)},
                     {HY_FIELD(core, residents)},
                     {HY_ARRAY(middling, memory)}}},
         {HY_TYPE(large), .start = start, .receive = receive,
          .fields = {{HY_FIELD(core, hash)},
                     {HY_FIELD(core, balance)},
                     {HY_FIELD(core, residents)},
                     {HY_ARRAY(large, memory)}}},
         {.name = "mortal", .size = sizeof(core), .receive = receive, .fields = {{HY_FIELD(core, hash)}}}},
    .metrics = {[SUM] = {"sum", HY_TOTAL},
                [STRAYS] = {"strays", HY_SUM, .value = strays},
                {"mortals", HY_COUNT, .type = MORTAL}},
};
