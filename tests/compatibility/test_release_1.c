/* What release 1.0 promised: its models build and give the same results, and its checkpoints resume. */
#include "coordinator/checkpoints/checkpoint.h"
#include "tests/support/trial.h"

#define FOLDER SOURCE_DIR "/tests/compatibility"

static const uint64_t digest_at_step_50 = UINT64_C(0x8af2fd2502d2187a);

static void a_model_of_release_1_gives_the_same_result(void **state) {
    (void)state;
    trial_result *run = trial_run(&(trial){&hy_this_model, .seed = 7, .settings.steps = 50});
    assert_int_equal(run->end->digest, digest_at_step_50);
    trial_free(run);
}

static void a_checkpoint_of_format_1_resumes(void **state) {
    (void)state;
    fault error = {0};
    checkpoint *saved = checkpoint_open(FOLDER "/checkpoint-20.hyla", &error);
    assert_string_equal(error.text, "");
    assert_true(saved->step == 20 && saved->seed == 7 && saved->nodes == 2 && saved->setting_count == 1);
    assert_string_equal(saved->settings[0].value, "harbour");
    checkpoint_close(saved);
    trial what = {&hy_this_model, .seed = 7, .settings.steps = 50};
    trial_result *whole = trial_run(&what);
    what.resume_folder = FOLDER;
    trial_result *resumed = trial_run(&what);
    assert_int_equal(resumed->row_count, 30);
    trial_assert_same(whole, resumed, "from the fixture");
    trial_free(whole);
    trial_free(resumed);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_model_of_release_1_gives_the_same_result),
        cmocka_unit_test(a_checkpoint_of_format_1_resumes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
