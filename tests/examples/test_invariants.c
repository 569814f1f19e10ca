/* What must hold under every strategy, also when threads race. */
#include "tests/support/trial.h"

#include <stdatomic.h>
#include <stdlib.h>

static const run_settings strategies[] = {
    {STRATEGY_PARALLEL, .threads = 3},
    {STRATEGY_SEQUENTIAL, ORDER_SHUFFLED, .threads = 1},
    {STRATEGY_CONCURRENT, .threads = 3},
    {STRATEGY_ACTOR, .threads = 3},
};

static trial under(void **state, const hy_model *model, const char *params, int64_t steps) {
    trial what = {model, params, .seed = 5, .settings = *(const run_settings *)*state};
    what.settings.steps = steps;
    return what;
}

static void assert_coins(trial_result *run, double coins) {
    assert_near(trial_last(run, "coins") + (double)run->end->pending, coins, 0);
    assert_int_equal(run->end->dropped, 0);
}

static void coins_are_conserved(void **state) {
    trial what = under(state, trial_model("wealth"), "agents=3000", 30);
    for (what.nodes = 1; what.nodes <= 3; what.nodes += 2) {
        trial_result *run = trial_run(&what);
        assert_coins(run, 3000);
        assert_int_equal(run->end->updates, 3000 * 30);
        assert_int_equal(run->row_count, 31);
        trial_free(run);
    }
}

static void coins_are_conserved_across_a_resume(void **state) {
    trial what = under(state, trial_model("wealth"), "agents=2000", 10);
    what.checkpoints = true;
    what.nodes = 2;
    trial_result *first = trial_run(&what);
    what = under(state, what.model, what.params, 25);
    what.resume = first;
    trial_result *second = trial_run(&what);
    assert_coins(second, 2000);
    assert_int_equal(second->end->updates, 2000 * 25);
    assert_int_equal(second->row_count, 15);
    trial_free(first);
    trial_free(second);
}

static void no_cell_holds_two_residents(void **state) {
    trial what = under(state, trial_model("schelling"), "size=50 agents=2400 threshold=14", 10);
    for (what.nodes = 1; what.nodes <= 3; what.nodes += 2) {
        trial_result *run = trial_run(&what);
        bool taken[50][50] = {0};
        assert_int_equal(run->agent_count, 2400);
        for (size_t i = 0; i < run->agent_count; i++) {
            bool *cell = &taken[(int)trial_field(run, &run->agents[i], "y")]
                               [(int)trial_field(run, &run->agents[i], "x")];
            assert_false(*cell);
            *cell = true;
        }
        assert_true(trial_last(run, "moves") > 100);
        trial_free(run);
    }
}

static void a_fire_burns_the_same_cells_as_in_sequence(void **state) {
    trial what = under(state, trial_model("wildfire"), "width=80 height=80 density=0.65 fuel=2", 100000);
    trial_result *run = trial_run(&what);
    what.settings = (run_settings){STRATEGY_SEQUENTIAL, .steps = 100000};
    trial_result *serial = trial_run(&what);
    assert_true(trial_last(serial, "burnt") > 1000);
    assert_near(trial_last(run, "burnt"), trial_last(serial, "burnt"), 0);
    assert_memory_equal(run->layers[0], serial->layers[0], sizeof(double[80][80]));
    trial_free(run);
    trial_free(serial);
}

/* Wolfsheep, with its functions wrapped so that they keep a diary. */
typedef enum { UPDATED, GRAZED, CAUGHT } deed;
typedef struct {
    int64_t deed, subject, step;
} entry;

enum { DIARY_SIZE = 1 << 18, SHEEP = 0, WOLF = 1, STEPS = 20 };
static entry diary[DIARY_SIZE];
static atomic_size_t diary_used;

static void note(deed what, int64_t subject, int64_t step) {
    size_t line = diary_used++;
    if (line < DIARY_SIZE)
        diary[line] = (entry){what, subject, step};
}

static void settle_and_note(hy_agent *self) {
    note(UPDATED, hy_id_of(self), hy_step(self));
    if (hy_won(self, 0))
        note(self->type == SHEEP ? GRAZED : CAUGHT, hy_claim_target(self, 0), hy_step(self));
    trial_model("wolfsheep")->types[self->type].settle(self);
}

static int compare_entries(const void *left, const void *right) {
    const entry *a = left, *b = right;
    if (a->deed != b->deed)
        return a->deed < b->deed ? -1 : 1;
    return a->subject != b->subject ? (a->subject < b->subject ? -1 : 1)
                                    : (a->step > b->step) - (a->step < b->step);
}

static trial_result *run_with_diary(void **state, const char *params) {
    static hy_model wrapped;
    wrapped = *trial_model("wolfsheep");
    wrapped.types[SHEEP].settle = wrapped.types[WOLF].settle = settle_and_note;
    diary_used = 0;
    trial what = under(state, &wrapped, params, STEPS);
    trial_result *run = trial_run(&what);
    assert_in_range(diary_used, 1000, DIARY_SIZE);
    qsort(diary, diary_used, sizeof *diary, compare_entries);
    return run;
}

static bool repeats_previous(size_t line) {
    return line > 0 && diary[line - 1].deed == diary[line].deed &&
           diary[line - 1].subject == diary[line].subject;
}

/* Grass that takes a million steps to grow can be eaten once at most. */
static void nothing_is_eaten_twice(void **state) {
    trial_result *run = run_with_diary(state, "size=40 sheep=2500 wolves=800 regrow=1000000");
    int meals[3] = {0};
    for (size_t i = 0; i < diary_used; i++) {
        meals[diary[i].deed]++;
        if (diary[i].deed != UPDATED)
            assert_false(repeats_previous(i));
        if (diary[i].deed == CAUGHT)
            assert_null(trial_agent(run, diary[i].subject));
    }
    assert_true(meals[GRAZED] > 500 && meals[CAUGHT] > 500);
    trial_free(run);
}

static void an_animal_is_updated_once_in_each_step_of_its_life(void **state) {
    trial_result *run = run_with_diary(state, "size=40 sheep=1000 wolves=100 regrow=6");
    size_t lines = 0, survivors = 0;
    for (; lines < diary_used && diary[lines].deed == UPDATED; lines++) {
        const entry *now = &diary[lines];
        if (repeats_previous(lines))
            assert_int_equal(now->step, now[-1].step + 1);
        else
            assert_int_equal(now->step == 1, now->subject < FIRST_NEWBORN);
        if (!repeats_previous(lines + 1) && trial_agent(run, now->subject)) {
            assert_int_equal(now->step, STEPS);
            survivors++;
        }
    }
    assert_int_equal(lines, run->end->updates);
    assert_true(survivors > 50);
    assert_near(trial_last(run, "sheep") + trial_last(run, "wolves"), (double)run->agent_count, 0);
    trial_free(run);
}

static void every_model_runs(void **state) {
    static const char *const models[][2] = {{"dilemma", "size=30"}, {"life", ""}, {"heroes", "agents=2000"},
                                            {"flocking", ""},       {"sirs", ""}, {"rumor", "agents=3000"}};
    for (size_t i = 0; i < sizeof models / sizeof *models; i++) {
        trial what = under(state, trial_model(models[i][0]), models[i][1], 8);
        trial_result *run = trial_run(&what);
        assert_int_equal(run->row_count, 9);
        assert_int_equal(run->agent_count, run->rules->founders);
        assert_true(trial_row(run, 0)->values[0] != trial_row(run, 8)->values[0]);
        trial_free(run);
    }
}

#define UNDER(test, name, index)                                                                             \
    { #test " under " name, test, NULL, NULL, (void *)&strategies[index] }
#define UNDER_ALL(test)                                                                                      \
    UNDER(test, "parallel", 0), UNDER(test, "sequential", 1), UNDER(test, "concurrent", 2),                  \
        UNDER(test, "actor", 3)

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        UNDER_ALL(coins_are_conserved),
        UNDER_ALL(coins_are_conserved_across_a_resume),
        UNDER_ALL(no_cell_holds_two_residents),
        UNDER_ALL(a_fire_burns_the_same_cells_as_in_sequence),
        UNDER_ALL(nothing_is_eaten_twice),
        UNDER_ALL(an_animal_is_updated_once_in_each_step_of_its_life),
        UNDER_ALL(every_model_runs),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
