/* Breaks the rules in the way that `fault` names, in agent 7 from step `from` on. */
#include <hyla/model.h>

#include <stdlib.h>

enum { NONE, GLOBAL, GLOBAL_IN_LAYER, POINTER, RECURSION, ABORT };

typedef struct {
    int fault, from;
} params;

typedef struct {
    int64_t count;
} counter;

static int64_t calls;
static int *volatile nowhere;

static void setup(hy_world *world, const void *given) {
    (void)given;
    hy_grid(world, 8, 8, 0);
    hy_populate_cells(world, 0);
}

static int descend(volatile char *above, int64_t depth) {
    volatile char frame[256] = {*above};
    return depth ? descend(frame, depth - 1) + frame[0] : 0;
}

static void update(hy_agent *self) {
    const params *p = hy_params(self);
    counter *me = hy_state(self);
    me->count++;
    if (hy_id_of(self) != 7)
        return;
    calls++;
    int fault = hy_step(self) < p->from ? NONE : p->fault;
    if (fault == GLOBAL)
        me->count = calls;
    if (fault == GLOBAL_IN_LAYER)
        hy_layer_set(self, 0, hy_here(self), (double)calls);
    if (fault == POINTER)
        *nowhere = 1;
    if (fault == RECURSION)
        me->count = descend(&(char){0}, INT64_MAX);
    if (fault == ABORT)
        abort();
}

const hy_model hy_this_model = {
    HY_MODEL("faulty"),
    .steps = 20,
    HY_PARAMS(params),
    .params = {{HY_FIELD(params, fault), .choices = "none|global|global_in_layer|pointer|recursion|abort"},
               {HY_FIELD(params, from), .initial = 13}},
    .setup = setup,
    .types = {{HY_TYPE(counter), .fields = {{HY_FIELD(counter, count)}}, .update = update}},
    .layers = {{.name = "marks"}},
};
