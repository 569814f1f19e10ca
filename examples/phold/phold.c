/* PHOLD, Fujimoto's benchmark for parallel discrete-event simulation: each event schedules one more. */
#include <hyla/model.h>

#include <math.h>

typedef struct {
    int processes;
    double remote, mean, lookahead;
} params;

typedef struct {
    int64_t events;
    double last;
    hy_id sender;
} process;

enum { EVENTS };

static void pass_on(hy_agent *self, hy_id to) {
    const params *p = hy_params(self);
    hy_schedule(self, to, p->lookahead + hy_exponential(self, p->mean), NULL, 0);
}

static void start(hy_agent *self) { pass_on(self, hy_id_of(self)); }

static void receive(hy_agent *self, const hy_message *message) {
    const params *p = hy_params(self);
    process *me = hy_state(self);
    me->events++;
    me->last = hy_time(self);
    me->sender = message->from;
    hy_tally(self, EVENTS, 1);
    pass_on(self, hy_chance(self, p->remote) ? hy_random_agent(self) : hy_id_of(self));
}

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    if (p->mean + p->lookahead == 0)
        hy_refuse(world, "with mean and lookahead both 0 time would stand still; raise either");
    hy_populate(world, 0, p->processes);
}

const hy_model hy_this_model = {
    HY_MODEL("phold"),
    .help = "The PHOLD benchmark: each event schedules one more",
    .events = true,
    .steps = 100,
    HY_PARAMS(params),
    .params = {{HY_FIELD(params, processes), .initial = 8192, .min = 1, .max = 2e9,
                .help = "how many agents, each with one event at the start"},
               {HY_FIELD(params, remote), .initial = 0.25, .max = 1,
                .help = "the chance that the next event is for a random process"},
               {HY_FIELD(params, mean), .initial = 1, .max = INFINITY,
                .help = "of the exponential part of a delay"},
               {HY_FIELD(params, lookahead), .max = INFINITY, .help = "the fixed part of a delay"}},
    .setup = setup,
    .types = {{HY_TYPE(process), .start = start, .receive = receive,
               .fields = {{HY_FIELD(process, events), .help = "that it has handled"},
                          {HY_FIELD(process, last), .help = "the time of the last one"},
                          {HY_ID_FIELD(process, sender), .initial = HY_NOBODY, .help = "of the last one"}}}},
    .metrics = {[EVENTS] = {"events", HY_TOTAL, .help = "committed so far"}},
};
