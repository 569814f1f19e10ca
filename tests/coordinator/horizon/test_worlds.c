/* Random worlds under random plans and delays match lockstep. Arguments: the first seed, how many, and a
 * pattern for the tests' names. */
#include "agents/random.h"
#include "runtime/clock.h"
#include "tests/coordinator/horizon/hamlet.h"
#include "tests/coordinator/horizon/plans.h"
#include "tests/coordinator/horizon/thicket.h"
#include "tests/models/models.h"

#include <inttypes.h>
#include <stdlib.h>

static uint64_t first_seed = 1, worlds = 400;

static int pick(uint64_t *draws, int count) { return (int)(scramble(++*draws) % (uint64_t)count); }

/* Each order makes the engine return, wherever its agents are. */
static void pester(void *context, hy_actor *self, hy_address lead, const hy_mail *mail) {
    (void)context;
    const frame_mark *mark = mail->data;
    bool framed = mail->kind == MAIL_FRAME_END && mark->purpose == FRAME_LIVE && mark->node == 0;
    if (framed || (mail->kind == MAIL_ROW && ((const metric_row *)mail->data)->step == 0))
        hy_actor_send(self, lead, MAIL_WANT_FRAME, &(frame_wish){.links = true}, sizeof(frame_wish));
    if (framed && mark->step % 5 == 2)
        hy_actor_send(self, lead, MAIL_CHECKPOINT, NULL, 0);
}

static void draw_plan(trial *what, uint64_t *draws) {
    static const int nodes[] = {1, 1, 2, 2, 3, 4, 5, 8};
    static const int64_t leads[] = {0, 0, 0, 1, 2, 7, 1000, INT64_MAX};
    what->nodes = nodes[pick(draws, 8)];
    what->jitter = pick(draws, 2) ? pick(draws, 300) * MICROSECOND : 0;
    what->may_fail = true; /* so that assert_matches names the seed and the plan */
    what->watcher = pick(draws, 4) ? NULL : pester;
    what->settings.schedule = pick(draws, 8) ? SCHEDULE_HORIZON : SCHEDULE_RESPLIT;
    what->settings.policy = pick(draws, 5) ? pick(draws, POLICIES) : POLICY_AUTO;
    what->settings.resolve = pick(draws, RESOLVERS);
    what->settings.split = pick(draws, 2);
    what->settings.max_lead = leads[pick(draws, 8)];
}

/* Sometimes it also goes on from the run's last checkpoint, under another plan. */
static void assert_random_plan_matches(trial what) {
    uint64_t draws = scramble(~what.seed);
    what.settings.steps = 20 + pick(&draws, 50);
    what.settings.row_every = pick(&draws, 4) ? 1 : 7;
    trial_result *expected = run_in_lockstep(what);
    draw_plan(&what, &draws);
    what.checkpoints = !pick(&draws, 3);
    what.settings.checkpoint_every = what.checkpoints ? 5 + pick(&draws, 20) : 0;
    trial_result *run = trial_run(&what);
    assert_matches(expected, run, &what);
    trial_free(run);
    if (what.checkpoints && expected->end->steps > 1) {
        trial start = what;
        start.settings.steps = expected->end->steps / 2;
        trial_result *first = trial_run(&start);
        draw_plan(&what, &draws);
        what.resume = first;
        run = trial_run(&what);
        assert_matches(expected, run, &what);
        trial_free(run);
        trial_free(first);
    }
    trial_free(expected);
}

static void random_worlds_match_lockstep(void **state) {
    (void)state;
    for (uint64_t seed = first_seed; seed < first_seed + worlds; seed++)
        assert_random_plan_matches((trial){.model = thicket(seed), .seed = seed});
}

static void random_hamlets_match_lockstep(void **state) {
    (void)state;
    for (uint64_t seed = first_seed; seed < first_seed + worlds / 5; seed++)
        assert_random_plan_matches(
            (trial){.model = hamlet(seed), .seed = seed, .settings.time_offset = (double)(seed % 2)});
}

static void known_models_match_lockstep(void **state) {
    (void)state;
    const trial models[] = {
        {.model = trial_model("life"), .params = "width=17 height=12"},
        {.model = trial_model("flocking"), .params = "birds=80 width=60 radius=5"},
        {.model = trial_model("sirs"), .params = "size=14"},
        {.model = trial_model("wildfire"), .params = "width=25 height=40 density=0.7 fuel=2"},
        {.model = trial_model("wolfsheep"), .params = "size=18 sheep=60 wolves=12"},
        {.model = trial_model("dilemma"), .params = "size=13"},
        {.model = &meadow, .params = "width=18 height=8 walkers=30 exclusive=true torus=true"},
        {.model = &meadow, .params = "width=8 height=18 walkers=30 hexagons=true"},
        {.model = &scented_swarm, .params = "width=20.5 gnats=60"}};
    for (uint64_t seed = first_seed; seed < first_seed + worlds / 8; seed++) {
        trial what = models[seed % (sizeof models / sizeof *models)];
        what.seed = seed;
        assert_random_plan_matches(what);
    }
}

int main(int argc, char **argv) {
    first_seed = argc > 1 ? strtoull(argv[1], NULL, 10) : first_seed;
    worlds = argc > 2 ? strtoull(argv[2], NULL, 10) : worlds / (uint64_t)slowness();
    print_message("%" PRIu64 " worlds from seed %" PRIu64 "\n", worlds, first_seed);
    const struct CMUnitTest tests[] = {cmocka_unit_test(random_worlds_match_lockstep),
                                       cmocka_unit_test(random_hamlets_match_lockstep),
                                       cmocka_unit_test(known_models_match_lockstep)};
    if (argc > 3)
        cmocka_set_test_filter(argv[3]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
