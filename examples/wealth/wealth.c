/* The Boltzmann wealth model: whoever has a coin gives it to somebody at random. */
#include <hyla/model.h>

typedef struct {
    int64_t agents;
} params;

typedef struct {
    int64_t coins;
} person;

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_populate(world, 0, p->agents);
}

static void take(hy_agent *self, const hy_message *coin) {
    (void)coin;
    person *me = hy_state(self);
    me->coins++;
}

static void give(hy_agent *self) {
    person *me = hy_state(self);
    if (me->coins > 0) {
        me->coins--;
        hy_send(self, hy_random_agent(self), NULL, 0);
    }
}

static int standing(const void *state, const void *given) {
    (void)given;
    const person *one = state;
    return (one->coins > 0) + (one->coins > 2);
}

static double broke(const void *state, const void *given) { return standing(state, given) == 0; }

const hy_model hy_this_model = {
    HY_MODEL("wealth"),
    .help = "Boltzmann's wealth model: coins sent at random, as messages",
    .steps = 300,
    HY_PARAMS(params),
    .params = {{HY_FIELD(params, agents), .initial = 10000, .min = 1, .max = 1e12,
                .help = "how many people"}},
    .setup = setup,
    .types = {{
        HY_TYPE(person),
        .fields = {{HY_FIELD(person, coins), .initial = 1, .max = 1e15, .help = "coins in hand"}},
        .receive = take,
        .update = give,
        .colours = {{"broke", 0xe69f00}, {"1 or 2 coins", 0x56b4e9}, {"3 or more", 0x004c7a}},
        .colour_of = standing,
    }},
    .metrics =
        {
            {"coins", HY_SUM, .field = "coins", .help = "coins in hand; the rest are in the post"},
            {"broke", HY_MEAN, .value = broke, .help = "share of people with no coin"},
        },
};
