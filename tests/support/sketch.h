/* A model in a line or two, for tests of one rule: one type, one layer, one total and one global. */
#pragma once

#include "tests/support/trial.h"

typedef struct {
    int x, y;
    double a, b;
    double hidden; /* secret */
} probe;

enum { SKETCH_TOTAL };

typedef struct {
    int agents;
    int width, height; /* of the grid; 0 is 10 */
    unsigned grid_flags, network_flags;
    void (*setup)(hy_world *world); /* runs last */
    void (*init)(hy_agent *self), (*update)(hy_agent *self), (*settle)(hy_agent *self);
    void (*receive)(hy_agent *self, const hy_message *message);
    void (*claimed)(hy_agent *self, hy_id winner);
    hy_layer layer;
    void (*between)(hy_world *world, const void *params);
    bool (*stop)(const hy_world *world, const void *params);
} sketch;

/* Runs it as the model of `how`. The metrics are total, count, sum, least and most (of `a`), and layer (its
 * sum). Sorted order goes by `b`. One at a time: a result is good until the next call. */
trial_result *sketch_run(sketch what, trial how);

static inline probe *probe_of(hy_agent *self) { return hy_state(self); }

static inline const probe *probe_after(const trial_result *run, hy_id id) {
    assert_non_null(trial_agent(run, id));
    return trial_agent(run, id)->state;
}

/* Ways to run, as the state of a cmocka test. The first five are repeatable. */
extern const trial in_parallel, on_threads, on_nodes, in_sequence, shuffled, concurrently, as_actors,
    concurrently_on_nodes, as_actors_on_nodes;

/* The test's way, for this many steps. */
static inline trial way(void **state, int64_t steps) {
    trial how = *(const trial *)*state;
    how.settings.steps = steps;
    return how;
}

#define TEST_WAY(test, how)                                                                                  \
    { #test " " #how, test, NULL, NULL, (void *)&(how) }
#define TEST_PARALLEL(test) TEST_WAY(test, in_parallel), TEST_WAY(test, on_threads), TEST_WAY(test, on_nodes)
#define TEST_REPEATABLE(test) TEST_PARALLEL(test), TEST_WAY(test, in_sequence), TEST_WAY(test, shuffled)
#define TEST_IN_STEPS(test)                                                                                  \
    TEST_REPEATABLE(test), TEST_WAY(test, concurrently), TEST_WAY(test, concurrently_on_nodes)
#define TEST_EVERY_WAY(test)                                                                                 \
    TEST_IN_STEPS(test), TEST_WAY(test, as_actors), TEST_WAY(test, as_actors_on_nodes)
