#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/runtime/harness.h"

BEHAVIOUR(flag_raiser) { *(atomic_bool *)state = true; }

/* Wakes a helper for each other worker, and keeps its own until all have run. */
BEHAVIOUR(foreman) {
    int helpers = hy_runtime_threads(hy_actor_runtime(self)) - 1;
    for (int round = 0; round < 200 / SHRINK; round++) {
        atomic_bool done[8] = {0};
        for (int i = 0; i < helpers; i++)
            if (round % 3)
                hy_actor_send(self, hy_actor_spawn(self, &flag_raiser, &done[i]), 0, NULL, 0);
            else
                hy_actor_send_after(self, MICROSECOND, hy_actor_spawn(self, &flag_raiser, &done[i]), 0, NULL,
                                    0);
        for (int i = 0; i < helpers; i++)
            if (!await_flag(&done[i]))
                return;
    }
    *(atomic_bool *)state = true;
}

BEHAVIOUR(busybody) {
    if (!*(atomic_bool *)state)
        hy_actor_send(self, hy_actor_address(self), 0, NULL, 0);
}

TEST(mail_never_waits_behind_a_long_handler) {
    for (int threads = 2; threads <= 7; threads += 5)
        for (int busy = 0; busy <= 1; busy++) {
            atomic_bool finished = false;
            hy_runtime *runtime = hy_runtime_new(threads);
            for (int i = 0; i < busy && threads == 2; i++)
                start(runtime, &busybody, &finished);
            start(runtime, &foreman, &finished);
            finish(runtime);
            assert_true(finished);
        }
}

BEHAVIOUR(rally) {
    if (!*(atomic_bool *)state)
        hy_actor_send(self, mail->from ? mail->from : hy_actor_spawn(self, &rally, state), 0, NULL, 0);
}

BEHAVIOUR(latecomer) {
    for (int i = 0; i < 100; i++)
        hy_actor_sleep(self, i % 10 ? 0 : MICROSECOND);
    *(atomic_bool *)state = true;
}

TEST(actors_that_keep_waking_each_other_starve_nobody) {
    atomic_bool stop = false;
    hy_runtime *runtime = hy_runtime_new(1);
    start(runtime, &rally, &stop);
    start(runtime, &busybody, &stop);
    start(runtime, &latecomer, &stop);
    finish(runtime);
    assert_true(stop);
}

enum { TICKERS = 100000 / SHRINK, TICKS = 10 };

typedef struct {
    int ticks[TICKERS];
    atomic_int total, at_first_finish;
} clockwork;

BEHAVIOUR(ticker) {
    clockwork *all = state;
    int total = ++all->total, none = 0;
    if (++all->ticks[mail->kind] < TICKS)
        hy_actor_send(self, hy_actor_address(self), mail->kind, NULL, 0);
    else
        atomic_compare_exchange_strong(&all->at_first_finish, &none, total);
}

BEHAVIOUR(winder) {
    for (int i = 0; i < TICKERS; i++)
        hy_actor_send(self, hy_actor_spawn(self, &ticker, state), i, NULL, 0);
}

TEST(actors_that_mail_themselves_take_turns) {
    FOR_THREADS(threads) {
        clockwork *all = calloc(1, sizeof *all);
        hy_runtime *runtime = hy_runtime_new(threads);
        start(runtime, &winder, all);
        finish(runtime);
        assert_int_equal(all->total, TICKERS * TICKS);
        if (threads == 1)
            assert_int_equal(all->at_first_finish, TICKERS * (TICKS - 1) + 1);
        free(all);
    }
}

TEST(a_runtime_is_quiet_only_after_its_work_is_done) {
    FOR_THREADS(threads) {
        atomic_bool done;
        hy_runtime *runtime = hy_runtime_new(threads);
        hy_address actor = hy_runtime_spawn(runtime, &flag_raiser, &done);
        for (int i = 0; i < 300; i++) {
            done = false;
            hy_runtime_post(runtime, actor, 0, NULL, 0);
            assert_true(hy_runtime_wait(runtime, PATIENCE) && done);
        }
        hy_runtime_free(runtime);
    }
}

static int64_t processor_time(void) {
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return used.tv_sec * SECOND + used.tv_nsec;
}

BEHAVIOUR(dozer) { hy_actor_sleep(self, 300 * MILLISECOND); }

TEST(idle_workers_sleep) {
    hy_runtime *runtime = hy_runtime_new(4);
    int64_t before = processor_time();
    start(runtime, &dozer, NULL);
    assert_true(hy_runtime_wait(runtime, PATIENCE));
    assert_in_range(processor_time() - before, 0, 100 * MILLISECOND);
    hy_runtime_free(runtime);
}

typedef struct {
    atomic_bool warned;
    char text[256];
} warning;

static void keep_warning(void *context, const char *text) {
    warning *kept = context;
    snprintf(kept->text, sizeof kept->text, "%s", text);
    kept->warned = true;
}

BEHAVIOUR(dawdler) { await_flag(&((warning *)state)->warned); }

TEST(a_stuck_actor_is_named) {
    warning kept = {0};
    hy_runtime *runtime = hy_runtime_new(2);
    hy_runtime_on_stuck(runtime, 5 * MILLISECOND, keep_warning, &kept);
    start(runtime, &dawdler, &kept);
    finish(runtime);
    assert_non_null(strstr(kept.text, "actor dawdler (0x"));
}

static int descend(int depth, volatile char *above) {
    volatile char frame[1000] = {*above};
    return depth ? descend(depth - 1, frame) + frame[0] : 0;
}

BEHAVIOUR(overflower) { descend(1 << 20, &(char){1}); }

static void leave_with_42(int signal) { _exit(signal == SIGSEGV ? 42 : 1); }

TEST(a_stack_overflow_reaches_a_signal_handler) {
    int status;
    pid_t child = fork();
    if (child == 0) {
        sigaction(SIGSEGV, &(struct sigaction){.sa_handler = leave_with_42, .sa_flags = SA_ONSTACK}, NULL);
        hy_runtime *runtime = hy_runtime_new(1);
        start(runtime, &overflower, NULL);
        _exit(hy_runtime_wait(runtime, PATIENCE));
    }
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFEXITED(status) && WEXITSTATUS(status) == 42);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stack_overflow_reaches_a_signal_handler),
        cmocka_unit_test(mail_never_waits_behind_a_long_handler),
        cmocka_unit_test(actors_that_keep_waking_each_other_starve_nobody),
        cmocka_unit_test(actors_that_mail_themselves_take_turns),
        cmocka_unit_test(a_runtime_is_quiet_only_after_its_work_is_done),
        cmocka_unit_test(idle_workers_sleep),
        cmocka_unit_test(a_stuck_actor_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
