/* A model that misbehaves on request, at step 3 in its last agent. */
#include <hyla/model.h>

#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum { AGENTS = 100 };

typedef struct {
    bool crash, hoard, spin;
} params;

typedef struct {
    int64_t count;
} counter;

static void setup(hy_world *world, const void *given) {
    (void)given;
    hy_populate(world, 0, AGENTS);
}

static void count(hy_agent *self) {
    const params *p = hy_params(self);
    counter *me = hy_state(self);
    me->count += hy_id_of(self);
    if (hy_step(self) != 3 || hy_id_of(self) != AGENTS - 1)
        return;
    if (p->crash)
        raise(SIGSEGV);
    static char *volatile hoard;
    if (p->hoard && (hoard = malloc(400 << 20)))
        memset(hoard, 1, 400 << 20);
    for (volatile bool stuck = p->spin || p->hoard; stuck;)
        continue;
}

const hy_model hy_this_model = {
    HY_MODEL("unruly"),
    .steps = 10,
    HY_PARAMS(params),
    .params = {{HY_FIELD(params, crash)}, {HY_FIELD(params, hoard)}, {HY_FIELD(params, spin)}},
    .setup = setup,
    .types = {{HY_TYPE(counter), .fields = {{HY_FIELD(counter, count)}}, .update = count}},
};
