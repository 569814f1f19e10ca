/* Models drawn by lot, under plans drawn by lot: mixes of features that nobody thought to try together.
 * Arguments: the number of the first model, and how many. */
#include "agents/random.h"
#include "tests/models/models.h"
#include "tests/support/trial.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { STEPS = 20 };

static uint64_t first = 0, count = 120;

typedef struct {
    uint64_t dice;
    char story[200]; /* enough to run it again */
} draw;

static int roll(draw *lots, int sides) { return (int)(scramble(++lots->dice) % (uint64_t)sides); }

static trial begin(draw *lots, uint64_t number) {
    lots->dice = scramble(~number);
    snprintf(lots->story, sizeof lots->story, "model %" PRIu64, number);
    return (trial){medley(number), .seed = number, .may_fail = true,
                   .settings = {.steps = STEPS, .threads = 1, .time_offset = 0.5}};
}

static trial any_plan(draw *lots, trial what) {
    what.nodes = (int[]){1, 2, 2, 3, 3, 5, 9}[roll(lots, 7)];
    what.settings.threads = (int[]){1, 1, 2, 3}[roll(lots, 4)];
    what.settings.sync = roll(lots, 2) ? SYNC_REQUESTS : SYNC_WATCHES;
    what.settings.split = roll(lots, 3) ? SPLIT_AUTO : SPLIT_RANDOM;
    size_t length = strlen(lots->story);
    snprintf(lots->story + length, sizeof lots->story - length, "; %d nodes of %d threads%s%s", what.nodes,
             what.settings.threads, what.settings.sync == SYNC_REQUESTS ? ", requests" : "",
             what.settings.split == SPLIT_RANDOM ? ", split at random" : "");
    return what;
}

static trial_result *run_through(const draw *lots, trial what) {
    trial_result *run = trial_run(&what);
    if (run->end->error.kind)
        fail_msg("%s: %s", lots->story, run->end->error.text);
    return run;
}

static void assert_agrees(const draw *lots, const trial_result *expected, trial what) {
    trial_result *run = run_through(lots, what);
    trial_assert_same(expected, run, lots->story);
    if (run->end->updates != expected->end->updates || run->end->pending != expected->end->pending ||
        run->end->dropped != expected->end->dropped)
        fail_msg("%s: the counts of updates or messages differ", lots->story);
    trial_free(run);
}

static void assert_resumes(draw *lots, const trial_result *expected, trial base) {
    trial before = any_plan(lots, base), after = any_plan(lots, base);
    before.settings.steps = 1 + roll(lots, STEPS / 2);
    before.checkpoints = true;
    trial_result *start = run_through(lots, before);
    after.resume = start;
    assert_agrees(lots, expected, after);
    trial_free(start);
}

static void no_plan_changes_a_parallel_run(void **state) {
    (void)state;
    draw lots;
    for (uint64_t number = first; number < first + count; number++) {
        trial base = begin(&lots, number);
        trial_result *expected = run_through(&lots, base);
        assert_agrees(&lots, expected, any_plan(&lots, base));
        assert_resumes(&lots, expected, base);
        trial_free(expected);
    }
}

static void no_plan_changes_a_sequential_run(void **state) {
    (void)state;
    draw lots;
    for (uint64_t number = first; number < first + count; number++) {
        trial base = begin(&lots, number);
        base.settings.strategy = STRATEGY_SEQUENTIAL;
        base.settings.order = (update_order)roll(&lots, ORDER_SORTED + 1);
        base.settings.messages = roll(&lots, 2) ? MESSAGES_IMMEDIATE : MESSAGES_QUEUED;
        trial_result *expected = run_through(&lots, base);
        assert_resumes(&lots, expected, base);
        trial_free(expected);
    }
}

static void a_racing_run_comes_to_its_end(void **state) {
    (void)state;
    draw lots;
    for (uint64_t number = first; number < first + count; number++) {
        trial base = begin(&lots, number);
        base.settings.strategy = number % 2 ? STRATEGY_ACTOR : STRATEGY_CONCURRENT;
        trial_result *run = run_through(&lots, any_plan(&lots, base));
        assert_int_equal(run->end->steps, STEPS);
        assert_int_equal(run->end->agents, run->agent_count);
        trial_free(run);
    }
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(no_plan_changes_a_parallel_run),
                                       cmocka_unit_test(no_plan_changes_a_sequential_run),
                                       cmocka_unit_test(a_racing_run_comes_to_its_end)};
    if (getenv("HYLA_SANITIZER"))
        count = 20;
    if (argc > 2) {
        first = strtoull(argv[1], NULL, 10);
        count = strtoull(argv[2], NULL, 10);
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
