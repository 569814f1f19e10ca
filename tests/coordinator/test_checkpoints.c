/* Checkpoint files: what is kept, and what happens when one is damaged, cannot be written, or does not fit.
 */
#include "coordinator/checkpoints/checkpoint.h"
#include "tests/support/trial.h"

#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

static int make_folder(void **state) {
    char *folder = NULL;
    if (asprintf(&folder, "%s/hyla-test-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp") < 0)
        return 1;
    *state = folder;
    return !mkdtemp(folder);
}

static const char *inside(const char *folder, const char *name) {
    static char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

/* The names in the folder, in order, each followed by a space. */
static const char *listing(const char *folder, bool removing) {
    static char names[1000];
    struct dirent **entries;
    int count = scandir(folder, &entries, NULL, alphasort);
    assert_true(count >= 0);
    names[0] = 0;
    for (int i = 0; i < count; free(entries[i++]))
        if (entries[i]->d_name[0] != '.' && !(removing && unlink(inside(folder, entries[i]->d_name)) == 0))
            snprintf(names + strlen(names), sizeof names - strlen(names), "%.40s ", entries[i]->d_name);
    free(entries);
    return names;
}

static int remove_folder(void **state) {
    listing(*state, true);
    int failed = rmdir(*state);
    free(*state);
    return failed;
}

static trial pasture(int64_t steps) {
    return (trial){trial_model("wolfsheep"), "size=12 sheep=30 wolves=3", .seed = 3,
                   .settings = {.steps = steps, .checkpoint_every = 10}};
}

static void run_and_keep(const char *folder, int64_t steps, bool resuming) {
    trial what = pasture(steps);
    what.checkpoint_folder = folder;
    what.resume_folder = resuming ? folder : NULL;
    what.nodes = 3;
    trial_free(trial_run(&what));
}

static void assert_resumes_from(const char *folder, size_t step) {
    trial what = pasture(60);
    trial_result *whole = trial_run(&what);
    what.resume_folder = folder;
    trial_result *resumed = trial_run(&what);
    assert_int_equal(resumed->row_count, 60 - step);
    trial_assert_same(whole, resumed, "resumed");
    trial_free(whole);
    trial_free(resumed);
}

static void assert_holds(const char *text, const char *part) {
    if (!strstr(text, part))
        fail_msg("\"%s\" lacks \"%s\"", text, part);
}

static void flip_bit(const char *path, off_t offset) {
    int file = open(path, O_RDWR);
    char byte = 0;
    assert_int_equal(pread(file, &byte, 1, offset), 1);
    byte ^= (char)(1 << offset % 8);
    assert_int_equal(pwrite(file, &byte, 1, offset), 1);
    close(file);
}

/* A run also keeps its last step, so that it can be extended. */
static void the_last_two_are_kept(void **state) {
    run_and_keep(*state, 45, false);
    assert_string_equal(listing(*state, false), "checkpoint-40.hyla checkpoint-45.hyla ");
    assert_resumes_from(*state, 45);
}

static void the_seed_and_the_origin_come_back(void **state) {
    static const input_link links[] = {{4, 5, 1}, {5, 90, 1}};
    trial_free(trial_run(&(trial){trial_model("rumor"),
                                  "source=4",
                                  UINT64_MAX,
                                  {.steps = 1},
                                  .links = links,
                                  .link_count = 2,
                                  .checkpoint_folder = *state}));
    fault warning = {0}, error = {0};
    checkpoint *saved = checkpoint_open_newest(*state, &warning, &error);
    assert_true(saved && !warning.kind && saved->seed == UINT64_MAX && saved->origin.links &&
                !saved->origin.agents);
    assert_int_equal(saved->origin.founder_ranges, 2);
    assert_memory_equal(saved->origin.founders, ((id_range[]){{4, 2}, {90, 1}}), 2 * sizeof(id_range));
    checkpoint_close(saved);
}

static void a_damaged_one_is_named_and_the_previous_used(void **state) {
    run_and_keep(*state, 20, false);
    flip_bit(inside(*state, "checkpoint-20.hyla"), 1500);
    fault warning = {0}, error = {0};
    checkpoint_close(checkpoint_open_newest(*state, &warning, &error));
    assert_holds(warning.text, "checkpoint-20.hyla is damaged");
    assert_resumes_from(*state, 10);
    flip_bit(inside(*state, "checkpoint-10.hyla"), 0);
    assert_null(checkpoint_open_newest(*state, &warning, &error));
    assert_holds(error.text, "checkpoint-20.hyla is damaged");
    assert_holds(error.text, "checkpoint-10.hyla is damaged");
}

static void a_damaged_one_does_not_push_out_a_good_one(void **state) {
    run_and_keep(*state, 20, false);
    flip_bit(inside(*state, "checkpoint-20.hyla"), 1500);
    trial what = pasture(25);
    what.settings.checkpoint_every = 25;
    what.checkpoint_folder = what.resume_folder = *state;
    trial_free(trial_run(&what));
    assert_string_equal(listing(*state, false), "checkpoint-10.hyla checkpoint-25.hyla ");
}

static void assert_refused(const char *path) {
    fault error = {0};
    assert_null(checkpoint_open(path, &error));
    assert_int_equal(error.kind, FAULT_INPUT);
    assert_holds(error.text, "is damaged");
}

static void any_flipped_byte_or_cut_is_noticed(void **state) {
    run_and_keep(*state, 10, false);
    const char *path = inside(*state, "checkpoint-10.hyla");
    int file = open(path, O_RDWR);
    off_t size = lseek(file, 0, SEEK_END);
    assert_true(size > 2000);
    for (off_t offset = 0; offset < size; offset++) {
        flip_bit(path, offset);
        assert_refused(path);
        flip_bit(path, offset);
    }
    for (off_t length = size + 1; length >= 0; length -= length > size ? 2 : 1) {
        assert_int_equal(ftruncate(file, length), 0);
        assert_refused(path);
    }
    close(file);
}

static void an_empty_folder_says_how_to_get_one(void **state) {
    fault warning = {0}, error = {0};
    assert_null(checkpoint_open_newest(inside(*state, "missing"), &warning, &error));
    assert_holds(error.text, "output.checkpoint_every");
}

static void a_changed_layout_is_refused_with_the_difference(void **state) {
    run_and_keep(*state, 10, false);
    static hy_model changed;
    changed = *trial_model("wolfsheep");
    changed.types[1].fields[2].name = "fat";
    trial what = pasture(20);
    what.model = &changed;
    what.params = "size=13";
    what.resume_folder = *state;
    what.may_fail = true;
    trial_result *run = trial_run(&what);
    assert_int_equal(run->end->error.kind, FAULT_INPUT);
    assert_holds(run->end->error.text,
                 "checkpoint has\n    field wolf.energy: float64 at byte 8\n    space: grid 12 12\n");
    trial_assert_fails(run, "model has\n    field wolf.fat: float64 at byte 8\n    space: grid 13 13");
}

/* A limit on the size of files fails writes as a full disk does, and needs no privileges. */
static void a_failed_write_ends_the_run_and_leaves_the_last_good_one(void **state) {
    run_and_keep(*state, 20, false);
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    signal(SIGXFSZ, SIG_IGN);
    trial what = pasture(40);
    what.checkpoint_folder = what.resume_folder = *state;
    what.may_fail = true;
    what.nodes = 2;
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){1000, before.rlim_max});
    trial_result *run = trial_run(&what);
    setrlimit(RLIMIT_FSIZE, &before);
    trial_assert_fails(run, "cannot write the checkpoint of step 30");
    assert_string_equal(listing(*state, false), "checkpoint-10.hyla checkpoint-20.hyla ");
    assert_resumes_from(*state, 20);
}

static void what_a_killed_run_left_half_written_is_replaced(void **state) {
    run_and_keep(*state, 10, false);
    close(creat(inside(*state, "unfinished.hyla"), 0444));
    run_and_keep(*state, 20, true);
    assert_string_equal(listing(*state, false), "checkpoint-10.hyla checkpoint-20.hyla ");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, make_folder, remove_folder)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(the_last_two_are_kept),
        TEST(the_seed_and_the_origin_come_back),
        TEST(a_damaged_one_is_named_and_the_previous_used),
        TEST(a_damaged_one_does_not_push_out_a_good_one),
        TEST(any_flipped_byte_or_cut_is_noticed),
        TEST(an_empty_folder_says_how_to_get_one),
        TEST(a_changed_layout_is_refused_with_the_difference),
        TEST(a_failed_write_ends_the_run_and_leaves_the_last_good_one),
        TEST(what_a_killed_run_left_half_written_is_replaced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
