#include "tests/models/models.h"

enum { BY_HAND, AT_RANDOM, SMALL_WORLD, SCALE_FREE };

typedef struct {
    int agents, pattern;
    bool directed;
    int64_t last_step;
} params;

typedef struct {
    uint32_t memory;
    int16_t traits[3];
    double fortune;
    uint32_t secret;
    hy_id parent;
} member;

enum { CITIZEN, HERMIT };
enum { TALK, ACT };
enum { CITIZENS, HERMITS, FORTUNE, LETTERS, TAKEN };
enum { MOOD, CROWDED };

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_network(world, p->directed ? HY_DIRECTED | HY_WEIGHTED : HY_WEIGHTED);
    hy_populate(world, CITIZEN, p->agents / 2);
    hy_populate(world, HERMIT, p->agents / 4);
    hy_populate(world, CITIZEN, p->agents / 4);
    if (p->pattern == AT_RANDOM)
        hy_link_at_random(world, 3);
    else if (p->pattern == SMALL_WORLD)
        hy_link_small_world(world, 4, 0.2);
    else if (p->pattern == SCALE_FREE)
        hy_link_scale_free(world, 2);
}

static void start(hy_agent *self) {
    member *me = hy_state(self);
    me->fortune = hy_normal(self, 0, 1e6) * hy_exponential(self, 1) / hy_gamma(self, 0.5, 2);
    me->traits[0] = (int16_t)hy_poisson(self, 40);
    me->traits[1] = (int16_t)hy_binomial(self, 100, 0.3);
    me->traits[2] = (int16_t)hy_choose(self, (double[]){1, 0, 3}, 3);
    me->secret = (uint32_t)hy_random_bits(self) | 1;
    if (hy_chance(self, 0.1))
        hy_sleep_until(self, hy_below(self, 60));
    else if (hy_chance(self, 0.03))
        hy_die(self);
}

static void befriend(hy_agent *self) {
    for (int64_t links = hy_below(self, 3); links > 0; links--)
        hy_link(self, hy_random_agent(self), hy_random(self));
}

static void look_at(hy_agent *self, const member *other) {
    if (other && other->secret)
        hy_fail(self, "it could read a secret");
    remember(&((member *)hy_state(self))->memory, other ? (double)other->memory + other->traits[2] : -1);
}

static void read_letter(hy_agent *self, const hy_message *letter) {
    member *me = hy_state(self);
    remember_id(&me->memory, letter->from);
    for (size_t i = 0; i < letter->size; i++)
        remember(&me->memory, ((const unsigned char *)letter->data)[i]);
    look_at(self, hy_read(self, letter->from));
    hy_tally(self, LETTERS, hy_random(self));
    if (letter->size > 8 && hy_chance(self, 0.5))
        hy_send(self, letter->from, letter->data, letter->size / 2);
    if (hy_chance(self, 0.001))
        hy_die(self);
}

/* Returns one of its friends, or else any founder. */
static hy_id look_at_friends(hy_agent *self) {
    member *me = hy_state(self);
    hy_agents friends = hy_linked(self);
    const hy_id *ids = hy_ids(self, friends);
    const double *weights = hy_weights(self, friends);
    for (int i = 0; i < friends.count; i++) {
        look_at(self, hy_at(friends, i));
        remember(&me->memory, weights[i] + hy_type_of(self, ids[i]));
    }
    return friends.count ? ids[hy_below(self, friends.count)] : hy_random_agent(self);
}

static void talk(hy_agent *self, hy_id friend) {
    member *me = hy_state(self);
    uint32_t words[5] = {me->memory, me->secret, 1, 2, 3};
    if (hy_chance(self, 0.4))
        hy_send(self, hy_chance(self, 0.7) ? friend : hy_random_agent(self), words,
                (size_t)hy_below(self, 21));
    if (hy_chance(self, 0.1))
        hy_unlink(self, friend);
    if (hy_chance(self, 0.2))
        hy_link(self, hy_chance(self, 0.3) ? friend : hy_random_agent(self), hy_random(self));
}

static void live(hy_agent *self) {
    const params *p = hy_params(self);
    member *me = hy_state(self);
    hy_id friend = look_at_friends(self);
    look_at(self, hy_read(self, me->parent));
    remember(&me->memory, hy_time(self) + hy_global(self, MOOD) + (double)hy_founders(hy_world_of(self)));
    me->fortune += hy_uniform(self, -1, 1) * 1e-3 * me->memory;
    if (hy_phase(self) == TALK)
        talk(self, friend);
    else if (friend != hy_id_of(self) && hy_chance(self, 0.1))
        hy_claim_agent(self, friend);
    if (hy_step(self) == p->last_step && hy_chance(self, 0.2))
        hy_stop(self);
}

static void reproduce(hy_agent *self) {
    member *me = hy_state(self);
    if (hy_claims(self))
        remember_id(&me->memory, hy_won(self, 0) ? hy_claim_target(self, 0) : HY_NOBODY);
    if (hy_chance(self, hy_global(self, CROWDED) != 0 ? 0.005 : 0.016)) {
        hy_id id;
        member *child = hy_spawn(self, hy_chance(self, 0.8) ? CITIZEN : HERMIT, &id);
        *child = (member){.memory = me->memory, .secret = 1, .parent = hy_id_of(self)};
        hy_link(self, id, 2);
        hy_send(self, id, "welcome", 7);
    }
}

static void resist(hy_agent *self, hy_id winner) {
    remember_id(&((member *)hy_state(self))->memory, winner);
    hy_tally(self, TAKEN, 1);
    if (hy_chance(self, 0.2))
        hy_die(self);
}

/* A hermit changes little, so that those who watch it stay asleep. */
static void doze(hy_agent *self) {
    member *me = hy_state(self);
    me->secret = (me->secret * 31 + (uint32_t)hy_step(self)) | 1;
    hy_watch(self, hy_chance(self, 0.2) ? look_at_friends(self) : hy_random_agent(self));
    hy_sleep_until(self, hy_chance(self, 0.3) ? HY_FOREVER : hy_step(self) + hy_below(self, 30));
}

static double rank_of(const void *state, const void *given) {
    (void)given;
    return ((const member *)state)->memory % 16;
}

static void govern(hy_world *world, const void *given) {
    hy_globals(world)[MOOD] +=
        hy_world_random(world) + hy_measured(world, LETTERS) + (double)hy_steps_done(world);
    hy_globals(world)[CROWDED] = hy_measured(world, CITIZENS) > 0.75 * ((const params *)given)->agents;
}

#define MEMBER                                                                                               \
    .size = sizeof(member), .init = start, .connect = befriend, .receive = read_letter, .sort_key = rank_of, \
    .fields = {{HY_FIELD(member, memory)},                                                                   \
               {HY_ARRAY(member, traits)},                                                                   \
               {HY_FIELD(member, fortune)},                                                                  \
               {HY_FIELD(member, secret), .secret = true},                                                   \
               {HY_ID_FIELD(member, parent), .initial = HY_NOBODY}}

#define SOCIETY                                                                                              \
    HY_PARAMS(params),                                                                                       \
        .params = {{HY_FIELD(params, agents), .initial = 300},                                               \
                   {HY_FIELD(params, pattern), .choices = "by_hand|at_random|small_world|scale_free"},       \
                   {HY_FIELD(params, directed)},                                                             \
                   {HY_FIELD(params, last_step)}},                                                           \
        .setup = setup, .phases = {"talk", "act"}, .globals = {"mood", "crowded"},                           \
        .types = {{"citizen", MEMBER, .update = live, .settle = reproduce, .claimed = resist},               \
                  {"hermit", MEMBER, .phases = HY_PHASE(ACT), .update = doze}},                              \
        .metrics = {{"citizens", HY_COUNT, .type = CITIZEN},                                                 \
                    {"hermits", HY_COUNT, .type = HERMIT},                                                   \
                    {"fortune", HY_SUM, .field = "fortune"},                                                 \
                    {"letters", .kind = HY_TOTAL},                                                           \
                    {"taken", HY_TOTAL, .hidden = true},                                                     \
                    {"poorest", HY_MIN, .field = "fortune"},                                                 \
                    {"richest", HY_MAX, .field = "fortune"},                                                 \
                    {"secrets", HY_MEAN, .type = HERMIT, .field = "secret"}}

const hy_model society = {HY_MODEL("society"), SOCIETY};
const hy_model governed_society = {HY_MODEL("governed_society"), SOCIETY, .between = govern};
