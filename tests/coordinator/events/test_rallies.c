/* Two workers that pass one event to and fro, so that no window of time bounds the round. They take turns on
 * one thread, which makes the order of their work the same in every run. */
#include "agents/id_map.h"
#include "tests/support/trial.h"

typedef struct {
    int64_t strokes;
    bool called_off;
} player;

typedef struct {
    int64_t length;
    double delay;
    bool cancelled;
} rules_of_play;

typedef struct {
    enum { SERVE, STROKE, WORD } kind;
    int64_t left;
} ball;

/* The number of a worker is that of its agents, modulo 2. */
enum { SERVER, RECEIVER, UMPIRE, LINESMAN };

/* Every address at which an event has lain, for the test's eyes. */
static id_map places;

static void pass(hy_agent *self, hy_id to, double delay, ball what) {
    hy_schedule(self, to, delay, &what, sizeof what);
}

static void start(hy_agent *self) {
    const rules_of_play *rules = hy_params(self);
    if (self->id == SERVER)
        pass(self, SERVER, 0.51, (ball){SERVE, rules->length});
    if (self->id == UMPIRE && rules->cancelled)
        pass(self, UMPIRE, 0.509, (ball){WORD, 4});
}

/* Word that the rally is off reaches the server before its serve, but only after crossing between workers. */
static void receive(hy_agent *self, const hy_message *message) {
    player *me = hy_state(self);
    ball got = *(const ball *)message->data;
    double delay = ((const rules_of_play *)hy_params(self))->delay;
    id_map_put(&places, (int64_t)(uintptr_t)message->data);
    if (got.kind == WORD && self->id == SERVER)
        me->called_off = true;
    else if (got.kind == WORD)
        pass(self, got.left ? self->id ^ 1 : SERVER, 0, (ball){WORD, got.left - 1});
    else if (got.left && !(got.kind == SERVE && me->called_off)) {
        me->strokes++;
        pass(self, self->id ^ 1, delay, (ball){STROKE, got.left - 1});
    }
}

static void setup(hy_world *world, const void *params) {
    (void)params;
    hy_populate(world, 0, 4);
}

static const hy_model rally = {
    HY_MODEL("rally"),
    .events = true,
    .setup = setup,
    HY_PARAMS(rules_of_play),
    .params = {{HY_FIELD(rules_of_play, length)},
               {HY_FIELD(rules_of_play, delay)},
               {HY_FIELD(rules_of_play, cancelled)}},
    .types = {{HY_TYPE(player), .start = start, .receive = receive,
               .fields = {{HY_FIELD(player, strokes)}, {HY_FIELD(player, called_off)}}}},
    .metrics = {{"strokes", HY_SUM, .field = "strokes"}}};

static trial_result *play(const char *params) {
    return trial_run(&(trial){
        .model = &rally,
        .params = params,
        .workers = 1,
        .settings = {.strategy = STRATEGY_EVENT, .steps = 1, .threads = 2, .balance = BALANCE_ROUND_ROBIN}});
}

static void anti_messages_catch_up_with_a_rally_that_never_was(void **state) {
    (void)state;
    const char *cases[] = {"length=200000 cancelled=true", "length=200000 cancelled=true delay=1e-12"};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        trial_result *run = play(cases[i]);
        assert_near(trial_last(run, "strokes"), 0, 0);
        assert_in_range(run->end->rolled_back, 1, 2000);
        id_map_free(&places);
        trial_free(run);
    }
}

/* The memory of an event is used again once its round is committed. */
static void a_long_rally_is_committed_as_it_goes(void **state) {
    (void)state;
    trial_result *run = play("length=200000 delay=1e-12");
    assert_near(trial_last(run, "strokes"), 200000, 0);
    assert_in_range(places.count, 1, 34000);
    id_map_free(&places);
    trial_free(run);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_long_rally_is_committed_as_it_goes),
                                       cmocka_unit_test(anti_messages_catch_up_with_a_rally_that_never_was)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
