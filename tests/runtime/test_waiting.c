#include "runtime/timers.h"
#include "tests/runtime/harness.h"

typedef struct {
    int64_t numbers[16];
    int count;
} record;

static void note(record *seen, int64_t number) { seen->numbers[seen->count++] = number; }

static void expect_record(const hy_behaviour *behaviour, const int64_t *expected, int count) {
    FOR_THREADS(threads) {
        record seen = {0};
        hy_runtime *runtime = hy_runtime_new(threads);
        start(runtime, behaviour, &seen);
        finish(runtime);
        assert_int_equal(seen.count, count);
        for (int i = 0; i < count; i++)
            assert_int_equal(seen.numbers[i], expected[i]);
    }
}

BEHAVIOUR(chooser) {
    if (mail->kind) {
        note(state, number_in(mail));
        return;
    }
    for (int i = 1; i <= 6; i++)
        send_number(self, hy_actor_address(self), 1 + i % 3, i);
    note(state, number_in(hy_actor_receive(self, 1, PATIENCE)));
    note(state, number_in(hy_actor_receive(self, 1, 0)));
    note(state, number_in(hy_actor_receive(self, 1, MILLISECOND)));
    send_number(self, hy_actor_address(self), 1, 7);
    note(state, number_in(hy_actor_receive(self, HY_MAIL_ANY, 0)));
}

TEST(receive_picks_one_kind_and_other_mail_keeps_its_place) {
    expect_record(&chooser, (int64_t[]){3, 6, -1, 1, 2, 4, 5, 7}, 8);
}

/* Answers each request only when the next arrives. */
BEHAVIOUR(laggard) {
    hy_mail first = *mail;
    const hy_mail *second = hy_actor_receive(self, HY_MAIL_ANY, PATIENCE);
    hy_actor_reply(self, &first, first.data, first.size);
    hy_actor_reply(self, second, second->data, second->size);
}

BEHAVIOUR(impatient) {
    if (mail->kind) {
        note(state, 100 * mail->kind + number_in(mail));
        return;
    }
    hy_address server = hy_actor_spawn(self, &laggard, NULL);
    note(state, number_in(hy_actor_call(self, server, 1, &(int64_t){1}, 8, MILLISECOND)));
    note(state, number_in(hy_actor_call(self, server, 1, &(int64_t){2}, 8, PATIENCE)));
    send_number(self, server, 4, 3);
    note(state, number_in(hy_actor_call(self, server, 4, &(int64_t){4}, 8, PATIENCE)));
}

TEST(a_late_reply_is_dropped_and_a_reply_to_a_send_is_plain_mail) {
    expect_record(&impatient, (int64_t[]){-1, 2, 4, 403}, 4);
}

BEHAVIOUR(planner) {
    int64_t begin = clock_now();
    hy_actor_send_after(self, HY_FOREVER, hy_actor_address(self), 1, &begin, 8);
    for (int64_t i = 1; i <= 3; i++)
        hy_actor_send_after(self, i * 2 * MILLISECOND, hy_actor_address(self), 1, &i, 8);
    for (int64_t i = 1; i <= 3; i++) {
        note(state, number_in(hy_actor_receive(self, 1, PATIENCE)));
        note(state, clock_now() - begin >= i * 2 * MILLISECOND);
    }
    begin = clock_now();
    hy_actor_sleep(self, 2 * MILLISECOND);
    note(state, clock_now() - begin >= 2 * MILLISECOND);
    note(state, !hy_actor_receive(self, 1, 2 * MILLISECOND) && clock_now() - begin >= 4 * MILLISECOND);
}

TEST(timers_come_in_order_and_never_early) {
    expect_record(&planner, (int64_t[]){1, 1, 2, 1, 3, 1, 1, 1}, 8);
}

TEST(the_timer_heap_agrees_with_a_linear_search) {
    enum { COUNT = 200 };
    timer alarms[COUNT] = {0};
    int64_t keys[COUNT] = {0}; /* time, then order of arming; 0 if not armed */
    unsigned seed = 1;
    timers all;
    timers_init(&all);
    for (int step = 1; step < 50000; step++) {
        int i = rand_r(&seed) % COUNT, when = rand_r(&seed) % 50, first = i;
        for (int j = 0; j < COUNT; j++)
            first = keys[j] && (!keys[first] || keys[j] < keys[first]) ? j : first;
        timer_action action;
        if (!keys[i]) {
            alarms[i].action.context = &alarms[i];
            timers_arm(&all, &alarms[i], when);
            keys[i] = (int64_t)when << 32 | step;
        } else if (step % 2) {
            timers_cancel(&all, &alarms[i]);
            keys[i] = 0;
        } else {
            assert_false(timers_take(&all, (keys[first] >> 32) - 1, &action));
            assert_true(timers_take(&all, keys[first] >> 32, &action));
            assert_ptr_equal(action.context, &alarms[first]);
            keys[first] = 0;
        }
    }
}

/* Calls a new actor like itself, to a depth of `kind`, so that all are suspended at once. */
BEHAVIOUR(nester) {
    int64_t depth = 0;
    if (mail->kind)
        depth = 1 + number_in(hy_actor_call(self, hy_actor_spawn(self, &nester, state), mail->kind - 1, NULL,
                                            0, PATIENCE));
    if (!mail->from)
        *(int64_t *)state = depth;
    hy_actor_reply(self, mail, &depth, sizeof depth);
    hy_actor_exit(self);
}

TEST(thousands_of_handlers_can_be_suspended_at_once) {
    int64_t depth = 0;
    hy_runtime *runtime = hy_runtime_new(2);
    hy_runtime_post(runtime, hy_runtime_spawn(runtime, &nester, &depth), 3000 / SHRINK / SHRINK, NULL, 0);
    finish(runtime);
    assert_int_equal(depth, 3000 / SHRINK / SHRINK);
}

BEHAVIOUR(jumper) {
    sigjmp_buf back;
    volatile char large[6 << 20];
    large[0] = large[sizeof large - 1] = 21;
    if (sigsetjmp(back, 0)) {
        note(state, large[0] + large[sizeof large - 1]);
        return;
    }
    hy_actor_sleep(self, MILLISECOND);
    siglongjmp(back, 1);
}

TEST(a_handler_has_a_large_stack_and_may_jump_within_it) { expect_record(&jumper, (int64_t[]){42}, 1); }

BEHAVIOUR(ponger) { hy_actor_reply(self, mail, mail->data, mail->size); }

/* Time-outs about as long as a round trip, so that replies and timers race. */
BEHAVIOUR(racer) {
    hy_address server = hy_actor_spawn(self, &ponger, NULL);
    for (int64_t i = 0; i < 20000 / SHRINK; i++) {
        const hy_mail *reply = hy_actor_call(self, server, 1, &i, sizeof i, i % 40 * 100);
        *(atomic_int *)state += reply && number_in(reply) != i;
    }
    *(atomic_int *)state +=
        1000 * (number_in(hy_actor_call(self, server, 1, &(int64_t){-7}, 8, PATIENCE)) == -7);
}

TEST(replies_that_race_with_time_outs_never_reach_the_wrong_call) {
    FOR_THREADS(threads) {
        atomic_int score = 0;
        hy_runtime *runtime = hy_runtime_new(threads);
        for (int i = 0; i < 4; i++)
            start(runtime, &racer, &score);
        finish(runtime);
        assert_int_equal(score, 4000);
    }
}

typedef struct {
    atomic_bool blocking;
    int released;
} blocked;

static void block(hy_actor *self, void *state, const hy_mail *mail) {
    char large[1000] = "";
    hy_actor_send(self, hy_actor_address(self), 8, large, sizeof large);
    hy_actor_send_after(self, 2 * PATIENCE, hy_actor_address(self), 9, large, sizeof large);
    ((blocked *)state)->blocking = true;
    if (mail->kind < 2)
        hy_actor_sleep(self, mail->kind ? HY_FOREVER : 2 * PATIENCE);
    else
        hy_actor_receive(self, 9, mail->kind == 2 ? HY_FOREVER : 2 * PATIENCE);
    ((blocked *)state)->released = -100;
}
static void release_blocked(void *state) { ((blocked *)state)->released++; }

TEST(freeing_a_runtime_releases_suspended_actors) {
    static const hy_behaviour blocker = {"blocker", block, release_blocked};
    blocked actors[4] = {0};
    hy_runtime *runtime = hy_runtime_new(2);
    for (int i = 0; i < 4; i++) {
        hy_runtime_post(runtime, hy_runtime_spawn(runtime, &blocker, &actors[i]), i, NULL, 0);
        assert_true(await_flag(&actors[i].blocking));
    }
    assert_false(hy_runtime_wait(runtime, MILLISECOND));
    hy_runtime_free(runtime);
    for (int i = 0; i < 4; i++)
        assert_int_equal(actors[i].released, 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(receive_picks_one_kind_and_other_mail_keeps_its_place),
        cmocka_unit_test(a_late_reply_is_dropped_and_a_reply_to_a_send_is_plain_mail),
        cmocka_unit_test(timers_come_in_order_and_never_early),
        cmocka_unit_test(the_timer_heap_agrees_with_a_linear_search),
        cmocka_unit_test(thousands_of_handlers_can_be_suspended_at_once),
        cmocka_unit_test(a_handler_has_a_large_stack_and_may_jump_within_it),
        cmocka_unit_test(replies_that_race_with_time_outs_never_reach_the_wrong_call),
        cmocka_unit_test(freeing_a_runtime_releases_suspended_actors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
