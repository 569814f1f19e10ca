#include "tests/support/sketch.h"

const trial in_parallel = {.settings.threads = 1}, on_threads = {.settings.threads = 3},
            on_nodes = {.settings.threads = 1, .nodes = 3},
            in_sequence = {.settings.strategy = STRATEGY_SEQUENTIAL},
            shuffled = {.settings = {STRATEGY_SEQUENTIAL, .order = ORDER_SHUFFLED}},
            concurrently = {.settings = {STRATEGY_CONCURRENT, .threads = 3}},
            as_actors = {.settings = {STRATEGY_ACTOR, .threads = 3}},
            concurrently_on_nodes = {.settings = {STRATEGY_CONCURRENT, .threads = 2}, .nodes = 3},
            as_actors_on_nodes = {.settings = {STRATEGY_ACTOR, .threads = 2}, .nodes = 3};

static sketch current;
static hy_model model;

static void setup(hy_world *world, const void *given) {
    (void)given;
    hy_grid(world, current.width ? current.width : 10, current.height ? current.height : 10,
            current.grid_flags);
    hy_network(world, current.network_flags);
    hy_populate(world, 0, current.agents);
    if (current.setup)
        current.setup(world);
}

static double by_b(const void *state, const void *given) {
    (void)given;
    return ((const probe *)state)->b;
}

trial_result *sketch_run(sketch what, trial how) {
    current = what;
    what.layer.name = "soil";
    model = (hy_model){
        HY_MODEL("sketch"),
        .setup = setup,
        .types = {{HY_TYPE(probe),
                   .fields = {{HY_FIELD(probe, x)},
                              {HY_FIELD(probe, y)},
                              {HY_FIELD(probe, a)},
                              {HY_FIELD(probe, b)},
                              {HY_FIELD(probe, hidden), .secret = true}},
                   .init = what.init, .receive = what.receive, .update = what.update, .settle = what.settle,
                   .claimed = what.claimed, .sort_key = by_b}},
        .layers = {what.layer},
        .metrics = {{"total", .kind = HY_TOTAL},
                    {"count", .kind = HY_COUNT},
                    {"sum", HY_SUM, .field = "a"},
                    {"least", HY_MIN, .field = "a"},
                    {"most", HY_MAX, .field = "a"},
                    {"layer", HY_SUM, .layer = "soil"}},
        .globals = {"global"},
        .between = what.between,
        .stop = what.stop,
    };
    how.model = &model;
    return trial_run(&how);
}
