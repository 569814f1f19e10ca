/* An epidemic on a grid: susceptible, infected, recovered, and susceptible again. Contacts are messages. */
#include <hyla/model.h>

typedef struct {
    int size, illness, immunity;
    double infected, infection;
} params;

enum { SUSCEPTIBLE, INFECTED, RECOVERED };

typedef struct {
    int health, days;
} person;

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_grid(world, p->size, p->size, 0);
    hy_populate_cells(world, 0);
    hy_bound_speed(world, 0, 0);
    hy_bound_range(world, 0, 0, 1);
    hy_bound_range(world, 0, HY_CELLS, HY_UNAWARE);
}

static void start(hy_agent *self) {
    const params *p = hy_params(self);
    person *me = hy_state(self);
    me->health = hy_chance(self, p->infected) ? INFECTED : SUSCEPTIBLE;
}

static void meet(hy_agent *self, const hy_message *contact) {
    (void)contact;
    const params *p = hy_params(self);
    person *me = hy_state(self);
    if (me->health == SUSCEPTIBLE && hy_chance(self, p->infection))
        *me = (person){.health = INFECTED};
}

static void visit_neighbour(hy_agent *self) {
    hy_cell around[8];
    int count = hy_adjacent(self, around);
    if (count > 0)
        hy_send(self, around[hy_below(self, count)], NULL, 0); /* a cell's agent has the cell as its id */
}

static void pass_day(hy_agent *self) {
    const params *p = hy_params(self);
    person *me = hy_state(self);
    if (me->health == INFECTED && me->days >= p->illness)
        *me = (person){.health = RECOVERED};
    if (me->health == RECOVERED && me->days >= p->immunity)
        *me = (person){.health = SUSCEPTIBLE};
    if (me->health != SUSCEPTIBLE)
        me->days++;
    if (me->health == INFECTED)
        visit_neighbour(self);
}

static int health(const void *state, const void *given) {
    (void)given;
    return ((const person *)state)->health;
}

static double susceptible(const void *state, const void *p) { return health(state, p) == SUSCEPTIBLE; }
static double infected(const void *state, const void *p) { return health(state, p) == INFECTED; }
static double recovered(const void *state, const void *p) { return health(state, p) == RECOVERED; }

const hy_model hy_this_model = {
    HY_MODEL("sirs"),
    .help = "An epidemic with waning immunity, spread by messages between cells",
    .steps = 100,
    HY_PARAMS(params),
    .params =
        {
            {HY_FIELD(params, size), .initial = 50, .min = 1, .max = 1e6, .help = "cells along each side"},
            {HY_FIELD(params, infected), .initial = 0.2, .max = 1, .help = "share that start infected"},
            {HY_FIELD(params, infection), .initial = 0.3, .max = 1, .help = "chance that a contact infects"},
            {HY_FIELD(params, illness), .initial = 7, .min = 1, .max = 1e9, .help = "steps spent infected"},
            {HY_FIELD(params, immunity), .initial = 3, .max = 1e9, .help = "steps spent immune"},
        },
    .setup = setup,
    .types = {{
        HY_TYPE(person),
        .fields =
            {
                {HY_FIELD(person, health), .choices = "susceptible|infected|recovered"},
                {HY_FIELD(person, days), .max = 1e9, .secret = true,
                 .help = "steps spent infected, or immune"},
            },
        .init = start,
        .receive = meet,
        .update = pass_day,
        .colours = {{"susceptible", 0x56b4e9}, {"infected", 0xd55e00}, {"recovered", 0xf0e442}},
        .colour_of = health,
    }},
    .metrics =
        {
            {"susceptible", HY_COUNT, .value = susceptible, .help = "people who can fall ill"},
            {"infected", HY_COUNT, .value = infected, .help = "people who are ill"},
            {"recovered", HY_COUNT, .value = recovered, .help = "people who are immune"},
        },
};
