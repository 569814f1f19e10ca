/* Checkpoints of event runs. With an argument, writes the fixture of the present format to that path. */
#include "tangle.h"
#include "tests/support/trial.h"

#include <stdio.h>

static trial plan(trial what, int64_t steps, int threads) {
    what.settings = (run_settings){.strategy = STRATEGY_EVENT, .steps = steps, .threads = threads};
    return what;
}

static trial_result *run_to_checkpoint(trial what, int64_t steps, int threads) {
    what = plan(what, steps, threads);
    what.checkpoints = true;
    trial_result *run = trial_run(&what);
    assert_int_equal(run->checkpoint_step, steps);
    return run;
}

static void a_resumed_run_ends_as_a_straight_one(void **state) {
    (void)state;
    const trial all[] = {
        {.model = &tangle, .params = "", .seed = 3},
        {.model = &tangle, .params = "tied=true", .seed = 4, .nodes = 2},
        {.model = trial_model("regions"), .params = "regions=30 people=900 payload=999 p_sh=0.5"},
        {.model = trial_model("phold"), .params = "processes=9000"}};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        trial what = plan(all[i], 9, 1);
        trial_result *straight = trial_run(&what);
        for (int threads = 1; threads <= 3; threads++) {
            trial_result *half = run_to_checkpoint(all[i], 2 * threads - 1, threads);
            what = plan(all[i], 9, 4 - threads);
            what.resume = half;
            trial_result *resumed = trial_run(&what);
            trial_assert_same(straight, resumed, all[i].model->name);
            assert_int_equal(resumed->end->committed, straight->end->committed);
            assert_int_equal(resumed->end->pending, straight->end->pending);
            trial_free(resumed);
            trial_free(half);
        }
        trial_free(straight);
    }
}

/* ---- A model with no chance in it, which leaves one entry of every kind at step 1 ---- */

typedef struct {
    int64_t total;
} town;

static void start(hy_agent *self) {
    hy_id next = (hy_id_of(self) + 1) % 3, stayer = hy_person_new(self, 11), mover = hy_person_new(self, 8);
    hy_person_write(self, stayer, 0, &(int64_t){100 + next}, 8);
    hy_person_write(self, mover, 0, &(int64_t){2000 * next}, 8);
    hy_share(self, stayer, next);
    hy_migrate(self, mover, next, 1.5, "abc", 3);
    hy_schedule(self, next, 2.5, "hello", 5);
}

/* Damage can change a person's size to another that is allowed. */
static int64_t first_word(hy_agent *self, hy_id person) {
    return hy_person_size(self, person) < 8 ? 0 : *(const int64_t *)hy_person_read(self, person);
}

static void receive(hy_agent *self, const hy_message *message) {
    town *me = hy_state(self);
    me->total = me->total * 3 + (int64_t)message->size + message->from;
    for (int64_t i = 0; i < hy_resident_count(self); i++)
        me->total += first_word(self, hy_resident(self, i)) % 100000;
    for (int64_t i = 0; i < hy_guest_count(self); i++)
        me->total += first_word(self, hy_guest(self, i)) % 100000;
    hy_person_new(self, 8);
}

static void setup(hy_world *world, const void *params) {
    (void)params;
    hy_populate(world, 0, 3);
}

static const hy_model towns = {
    HY_MODEL("towns"), .events = true, .setup = setup,
    .types = {{HY_TYPE(town), .start = start, .receive = receive, .fields = {{HY_FIELD(town, total)}}}}};

static piece *events_piece(const trial_result *run) {
    piece *one = BUFFER_ITEMS(piece, &run->checkpoint);
    while (one->kind != PIECE_EVENTS)
        one = (piece *)(void *)((char *)one + one->size);
    return one;
}

static trial_result *resume_towns(const trial_result *half) {
    trial what = plan((trial){.model = &towns, .resume = half, .may_fail = true}, 3, 1);
    return trial_run(&what);
}

static void format_1_is_still_read(void **state) {
    (void)state;
    trial_result *half = run_to_checkpoint((trial){.model = &towns}, 1, 1);
    piece *old = events_piece(half);
    size_t before = (size_t)((char *)old - half->checkpoint.data), size = old->size;
    memmove(old, (char *)old + size, half->checkpoint.size - before - size);
    half->checkpoint.size -= size;
    FILE *file = fopen(SOURCE_DIR "/tests/coordinator/events/format-1.piece", "rb");
    assert_non_null(file);
    char bytes[4096];
    assert_true(buffer_add(&half->checkpoint, bytes, fread(bytes, 1, sizeof bytes, file)));
    fclose(file);
    trial_result *resumed = resume_towns(half);
    assert_string_equal(resumed->end->error.text, "");
    /* Town 1 has its own 102, and 2000 and the guest 101 from town 0: (3 + 2203) * 3 + 5 + 2203. */
    assert_near(trial_field(resumed, trial_agent(resumed, 1), "total"), 8826, 0);
    trial_free(resumed);
    trial_free(half);
}

static void damage_is_named(void **state) {
    (void)state;
    /* Words of the body: the version; counters from 1; a resident from 6; a share from 12; town 1 from 16. */
    const struct {
        size_t word;
        uint64_t value;
        const char *text;
    } damages[] = {{0, 2, "in format 2, and this Hyla reads format 1"},
                   {1, 9, "no known kind"},
                   {2, 3, "an agent that the model does not have"},
                   {3, 0, "an event was never sent"},
                   {5, 0, "was never made"},
                   {7, 1, "a share comes twice, or is not of a resident"},
                   {9, 1 << 20, "cut short"},
                   {15, 0, "with another region"},
                   {47, 0x3fe0000000000000, "an event lies in the past"},
                   {47, 0x7ff8000000000000, "time or size is out of range"}};
    trial_result *half = run_to_checkpoint((trial){.model = &towns}, 1, 1);
    uint64_t *words = (uint64_t *)(events_piece(half) + 1);
    for (size_t i = 0; i < sizeof damages / sizeof *damages; i++) {
        uint64_t sound = words[damages[i].word];
        words[damages[i].word] = damages[i].value;
        trial_assert_fails(resume_towns(half), damages[i].text);
        words[damages[i].word] = sound;
    }
    trial_free(half);
}

static void any_damaged_word_is_refused_or_harmless(void **state) {
    (void)state;
    const uint64_t values[] = {0, 1, 5, UINT64_MAX, UINT64_MAX - 6, INT64_MAX, UINT64_C(1) << 32};
    trial_result *half = run_to_checkpoint((trial){.model = &towns}, 1, 1);
    piece *one = events_piece(half);
    int refused = 0;
    for (uint64_t *word = (uint64_t *)(one + 1); (char *)word < (char *)one + one->size; word++) {
        uint64_t sound = *word;
        for (size_t i = 0; i < sizeof values / sizeof *values; i++) {
            *word = values[i];
            trial_result *run = resume_towns(half);
            refused += run->end->ending == ENDED_FAILED;
            assert_int_equal(run->end->error.kind,
                             run->end->ending == ENDED_FAILED ? FAULT_INPUT : FAULT_NONE);
            trial_free(run);
        }
        *word = sound;
    }
    assert_true(refused > 300);
    trial_free(half);
}

static int write_fixture(const char *path) {
    trial_result *half = run_to_checkpoint((trial){.model = &towns}, 1, 1);
    FILE *file = fopen(path, "wb");
    bool written = file && fwrite(events_piece(half), events_piece(half)->size, 1, file) && !fclose(file);
    trial_free(half);
    return !written;
}

int main(int count, char **arguments) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_resumed_run_ends_as_a_straight_one),
        cmocka_unit_test(format_1_is_still_read),
        cmocka_unit_test(damage_is_named),
        cmocka_unit_test(any_damaged_word_is_refused_or_harmless),
    };
    return count > 1 ? write_fixture(arguments[1]) : cmocka_run_group_tests(tests, NULL, NULL);
}
