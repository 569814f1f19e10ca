/* hyla/run.h, through the shared library and the public headers alone. */
#include <hyla/model.h>
#include <hyla/run.h>

#include <ftw.h>
#include <limits.h>
#include <locale.h>
#include <math.h>
#include <setjmp.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmocka.h>

typedef struct {
    int64_t sum;
} adder;

static void setup(hy_world *world, const void *params) {
    (void)params;
    hy_grid(world, 3, 2, 0);
    hy_populate_cells(world, 0);
}

static void add(hy_agent *self) {
    ((adder *)hy_state(self))->sum += hy_id_of(self);
    hy_layer_add(self, 0, hy_here(self), (double)hy_id_of(self) / 2);
}

static const hy_model adders = {
    HY_MODEL("adders"),
    .steps = 10,
    .setup = setup,
    .types = {{HY_TYPE(adder), .fields = {{HY_FIELD(adder, sum)}}, .update = add}},
    .layers = {{.name = "halves"}},
    .metrics = {{"total", HY_SUM, .field = "sum"}},
};

typedef struct {
    hy_run *to_stop;
    int64_t count, last, wrong;
} rows;

static void take_row(void *context, int64_t step, const double *metrics) {
    rows *seen = context;
    seen->wrong += (seen->count++ && step != seen->last + 1) || metrics[0] != 15.0 * (double)step;
    seen->last = step;
    if (step == 3)
        hy_run_stop(seen->to_stop);
}

static void finish(hy_run *run) {
    if (!hy_run_finish(run))
        fail_msg("%s", hy_run_error(run));
}

static void assert_adders_at(const hy_run *run, int64_t step) {
    int64_t columns, lines;
    const double *halves = hy_run_layer(run, "halves", &columns, &lines);
    assert_true(hy_run_steps(run) == step && hy_run_agents(run) == 6 && columns == 3 && lines == 2);
    for (hy_id index = 0, id; index < 6; index++) {
        const adder *one = hy_run_agent(run, index, &id, NULL);
        assert_true(id == index && one->sum == step * id && halves[id] == (double)(step * id) / 2);
    }
    assert_null(hy_run_agent(run, 6, NULL, NULL));
    assert_null(hy_run_agent(run, -1, NULL, NULL));
    assert_true(hy_run_metric(run, "total") == 15.0 * (double)step && isnan(hy_run_metric(run, "none")));
}

static void a_program_runs_its_own_model_and_reads_the_results(void **state) {
    (void)state;
    rows seen = {0};
    hy_run *run = hy_run_new(&adders);
    hy_run_on_row(run, take_row, &seen);
    finish(run);
    assert_adders_at(run, 10);
    assert_true(seen.count == 11 && !seen.wrong);
    assert_non_null(strstr(hy_run_summary(run), "\"model\": \"adders\""));
    assert_ptr_equal(hy_run_model(run), &adders);
    hy_run_free(run);
}

static void runs_side_by_side_do_not_disturb_each_other(void **state) {
    (void)state;
    hy_run *runs[3];
    for (int i = 0; i < 3; i++) {
        runs[i] = hy_run_new(NULL);
        hy_run_read(runs[i], SOURCE_DIR "/examples/dilemma/dilemma.cfg");
        hy_run_set(runs[i], "steps", "3");
        hy_run_set(runs[i], "plan.threads", i ? "2" : "1");
        hy_run_set(runs[i], "strategy", i < 2 ? "parallel" : "sequential:fixed");
        assert_true(hy_run_start(runs[i]));
    }
    for (int i = 0; i < 3; i++) {
        finish(runs[i]);
        assert_true(hy_run_metric(runs[i], "cooperators") == (i < 2 ? 9760 : 6323));
    }
    assert_int_equal(hy_run_digest(runs[0]), hy_run_digest(runs[1]));
    for (int i = 0; i < 3; i++)
        hy_run_free(runs[i]);
}

static void the_first_error_stays(void **state) {
    (void)state;
    hy_run *run = hy_run_new(&adders);
    assert_null(hy_run_error(run));
    assert_false(hy_run_set(run, "stepz", "1"));
    assert_false(hy_run_set(run, "steps", "1"));
    assert_false(hy_run_finish(run));
    assert_non_null(strstr(hy_run_error(run), "did you mean steps?"));
    assert_null(hy_run_summary(run));
    hy_run_free(run);
    assert_false(hy_run_set(NULL, "steps", "1") || hy_run_finish(NULL));
    assert_non_null(hy_run_error(NULL));
}

static void freeing_ends_a_run_that_is_going(void **state) {
    (void)state;
    hy_run *run = hy_run_new(&adders);
    hy_run_set(run, "steps", "1e15");
    assert_true(hy_run_start(run));
    assert_false(hy_run_wait(run, 1000000));
    assert_false(hy_run_set(run, "seed", "2"));
    hy_run_free(run);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static void a_stopped_run_resumes_from_its_folder(void **state) {
    (void)state;
    char folder[] = BUILD_DIR "/embedding-XXXXXX", steps[32];
    hy_run *run = hy_run_new(&adders);
    rows seen = {.to_stop = run};
    hy_run_set(run, "output.dir", mkdtemp(folder));
    hy_run_set(run, "output.record", "true");
    hy_run_set(run, "steps", "1e15");
    hy_run_on_row(run, take_row, &seen);
    finish(run);
    int64_t stopped = hy_run_steps(run);
    assert_adders_at(run, stopped);
    hy_run_free(run);

    run = hy_run_new(&adders);
    hy_run_set(run, "output.dir", folder);
    assert_false(hy_run_finish(run));
    hy_run_free(run);

    run = hy_run_new(&adders);
    seen.to_stop = NULL;
    snprintf(steps, sizeof steps, "%lld", (long long)stopped + 5);
    hy_run_resume(run, folder);
    hy_run_set(run, "steps", steps);
    hy_run_on_row(run, take_row, &seen);
    finish(run);
    assert_adders_at(run, stopped + 5);
    assert_true(seen.count == stopped + 6 && !seen.wrong);
    hy_run_free(run);
    assert_int_equal(nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS), 0);
}

static void leave_checkpoint(const char *folder) {
    hy_run *run = hy_run_new(NULL);
    hy_run_set(run, "output.dir", folder);
    hy_run_set(run, "model", "sirs");
    hy_run_set(run, "steps", "3");
    hy_run_set(run, "output.checkpoint_every", "3");
    finish(run);
    hy_run_free(run);
}

static void a_resumed_run_replaces_no_other_runs_results(void **state) {
    (void)state;
    char folders[2][sizeof BUILD_DIR + 32] = {BUILD_DIR "/embedding-XXXXXX", BUILD_DIR "/embedding-XXXXXX"};
    for (int i = 0; i < 2; i++)
        leave_checkpoint(mkdtemp(folders[i]));
    hy_run *run = hy_run_new(NULL);
    hy_run_resume(run, folders[0]);
    hy_run_set(run, "output.dir", folders[1]);
    assert_false(hy_run_finish(run));
    assert_non_null(strstr(hy_run_error(run), "already holds"));
    hy_run_free(run);
    for (int i = 0; i < 2; i++)
        assert_int_equal(nftw(folders[i], remove_entry, 4, FTW_DEPTH | FTW_PHYS), 0);
}

/* False if the system lacks the sources of locales. */
static bool take_decimal_commas(const char *folder) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/commas", folder);
    pid_t child;
    if (posix_spawnp(&child, "localedef", NULL, NULL,
                     (char *[]){"localedef", "-i", "de_DE", "-f", "ISO-8859-1", path, NULL}, environ) == 0)
        waitpid(child, NULL, 0);
    setenv("LOCPATH", folder, 1);
    bool taken = setlocale(LC_NUMERIC, "commas") != NULL;
    unsetenv("LOCPATH");
    return taken;
}

static void rows_survive_a_resume_in_a_locale_with_decimal_commas(void **state) {
    (void)state;
    char folder[] = BUILD_DIR "/embedding-XXXXXX", path[PATH_MAX];
    bool taken = take_decimal_commas(mkdtemp(folder));
    leave_checkpoint(folder);
    hy_run *run = hy_run_new(NULL);
    hy_run_resume(run, folder);
    hy_run_set(run, "steps", "5");
    finish(run);
    hy_run_free(run);
    setlocale(LC_NUMERIC, "C");
    snprintf(path, sizeof path, "%s/metrics.csv", folder);
    FILE *file = fopen(path, "re");
    int lines = 0;
    while (fgets(path, sizeof path, file))
        lines++;
    fclose(file);
    assert_int_equal(nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS), 0);
    if (!taken)
        skip();
    assert_int_equal(lines, 7);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_program_runs_its_own_model_and_reads_the_results),
        cmocka_unit_test(runs_side_by_side_do_not_disturb_each_other),
        cmocka_unit_test(the_first_error_stays),
        cmocka_unit_test(freeing_ends_a_run_that_is_going),
        cmocka_unit_test(a_stopped_run_resumes_from_its_folder),
        cmocka_unit_test(a_resumed_run_replaces_no_other_runs_results),
        cmocka_unit_test(rows_survive_a_resume_in_a_locale_with_decimal_commas),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
