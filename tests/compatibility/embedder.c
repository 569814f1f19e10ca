/* A program written for release 1.0, which later releases must build and run unchanged. */
#include <hyla/run.h>

#include <stdio.h>
#include <string.h>

static void count_row(void *rows, int64_t step, const double *metrics) {
    *(int *)rows += step >= 0 && metrics[0] > 0;
}

static void print_notice(void *context, const char *text) { fprintf(context, "%s\n", text); }

static bool runs_the_dilemma(hy_run *run) {
    int rows = 0, type = -1;
    hy_id id = HY_NOBODY;
    hy_run_on_notice(run, print_notice, stderr);
    hy_run_on_row(run, count_row, &rows);
    if (!hy_run_set(run, "model", "dilemma") || !hy_run_set(run, "steps", "3") || !hy_run_start(run) ||
        !hy_run_wait(run, HY_FOREVER) || !hy_run_finish(run))
        return false;
    hy_run_stop(run);
    return rows == 4 && hy_run_steps(run) == 3 && hy_run_metric(run, "cooperators") == 9760 &&
           hy_run_digest(run) && hy_run_agents(run) == 9801 && hy_run_agent(run, 5, &id, &type) && id == 5 &&
           type == 0 && !hy_run_layer(run, "none", NULL, NULL) &&
           strstr(hy_run_summary(run), hy_run_model(run)->name);
}

int main(void) {
    hy_run *run = hy_run_new(NULL);
    bool passed = runs_the_dilemma(run) && !hy_run_read(run, "late.cfg") && !hy_run_resume(run, "late");
    if (!passed)
        print_notice(stderr, hy_run_error(run) ? hy_run_error(run) : "the results are wrong");
    hy_run_free(run);
    return !passed;
}
