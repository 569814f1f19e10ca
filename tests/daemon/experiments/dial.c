/* A model whose results are set by its parameters, and which goes wrong on request. */
#include <hyla/model.h>

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>
#include <unistd.h>

enum { NONE, FAIL, CRASH, QUIT, HANG, REFUSE, CHATTER, LEAK, LINGER };

typedef struct {
    double level, gain;
    int trouble, agents;
} params;

typedef struct {
    double value, drift;
} needle;

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    if (p->trouble == REFUSE)
        hy_refuse(world, "=1+1, \"it\" says <b>no</b>");
    hy_populate(world, 0, p->agents);
}

static _Atomic int placed;

static void place(hy_agent *self) {
    placed++;
    const params *p = hy_params(self);
    *(needle *)hy_state(self) = (needle){p->level * p->gain, hy_normal(self, 0, 1)};
}

/* Runs from level 20 up, and lingering ones after a process's fourth, wait while the file $DIAL_GATE exists,
 * so that a test can act midway. */
static void wait_at_gate(const params *p) {
    bool held = p->level >= 20 || (p->trouble == LINGER && placed > 4);
    const char *gate = getenv("DIAL_GATE");
    while (p->trouble == HANG || (gate && held && access(gate, F_OK) == 0))
        thrd_sleep(&(struct timespec){.tv_nsec = 2000000}, NULL);
}

static void turn(hy_agent *self) {
    const params *p = hy_params(self);
    needle *me = hy_state(self);
    wait_at_gate(p);
    if (p->trouble == FAIL)
        hy_fail(self, "the needle stuck");
    if (p->trouble == CRASH)
        raise(SIGSEGV);
    if (p->trouble == QUIT)
        _exit(3);
    if (p->trouble == CHATTER)
        puts("tick");
    me->drift += p->trouble == LEAK ? getpid() : hy_normal(self, 0, 1);
}

static double nothing(const void *state, const void *given) {
    (void)state, (void)given;
    return NAN;
}

const hy_model hy_this_model = {
    HY_MODEL("dial"),
    .steps = 2,
    HY_PARAMS(params),
    .params = {{HY_FIELD(params, level)},
               {HY_FIELD(params, gain), .initial = 1},
               {HY_FIELD(params, trouble), .choices = "none|fail|crash|quit|hang|refuse|chatter|leak|linger"},
               {HY_FIELD(params, agents), .initial = 1, .min = 1, .max = 1000}},
    .setup = setup,
    .types = {{HY_TYPE(needle), .fields = {{HY_FIELD(needle, value)}, {HY_FIELD(needle, drift)}},
               .init = place, .update = turn}},
    .metrics = {{"value", HY_MEAN, .field = "value"},
                {"drift", HY_MEAN, .field = "drift", .help = "<script>alert(1)</script>"},
                {"seed", HY_MAX, .value = nothing},
                {"secret", HY_COUNT, .hidden = true}},
};
