/* Has a field and a parameter of every kind, and shows in agents.csv what links and a layer were read. */
#include <hyla/model.h>

typedef struct {
    double rate, mix[3];
    int64_t big;
    int mood;
    bool flag;
} params;

typedef struct {
    double x, y, mass, ties, soil;
    float ratio;
    int8_t small;
    uint64_t bits;
    hy_id partner;
    int mood, degree, genes[2];
    bool happy;
} ant;

typedef struct {
    double mass;
} queen;

static void setup(hy_world *world, const void *given) {
    (void)given;
    hy_continuous(world, 3, 2, 0, 0);
    hy_network(world, HY_WEIGHTED);
    hy_populate(world, 0, 4);
}

static void look(hy_agent *self) {
    ant *me = hy_state(self);
    hy_agents linked = hy_linked(self);
    const double *weights = hy_weights(self, linked);
    me->degree = linked.count;
    me->ties = 0;
    for (int i = 0; i < linked.count; i++)
        me->ties += weights[i];
    me->soil = hy_layer_at(self, 0, hy_here(self));
}

const hy_model hy_this_model = {
    HY_MODEL("sampler"),
    .steps = 1,
    HY_PARAMS(params),
    .params = {{HY_FIELD(params, rate), .initial = 0.5, .max = 10},
               {HY_ARRAY(params, mix)},
               {HY_FIELD(params, big)},
               {HY_FIELD(params, mood), .choices = "calm|cross"},
               {HY_FIELD(params, flag)}},
    .setup = setup,
    .types = {{HY_TYPE(ant),
               .fields = {{HY_FIELD(ant, x)},
                          {HY_FIELD(ant, y)},
                          {HY_FIELD(ant, mass), .initial = 7},
                          {HY_FIELD(ant, ties)},
                          {HY_FIELD(ant, soil)},
                          {HY_FIELD(ant, ratio)},
                          {HY_FIELD(ant, small)},
                          {HY_FIELD(ant, bits)},
                          {HY_ID_FIELD(ant, partner), .initial = HY_NOBODY},
                          {HY_FIELD(ant, mood), .choices = "calm|cross"},
                          {HY_FIELD(ant, degree)},
                          {HY_ARRAY(ant, genes)},
                          {HY_FIELD(ant, happy)}},
               .update = look},
              {HY_TYPE(queen), .fields = {{HY_FIELD(queen, mass)}}}},
    .layers = {{.name = "soil"}},
    .metrics = {{"soil", HY_SUM, .layer = "soil"}},
};
