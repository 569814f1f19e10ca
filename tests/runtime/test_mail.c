#include "runtime/remote.h"
#include "runtime/slot.h"
#include "tests/runtime/harness.h"

enum { SENDERS = 8, EACH = 100000 / SHRINK };

typedef struct {
    hy_address self;
    int64_t next[SENDERS + 1], wrong;
} order_check;

BEHAVIOUR(order_checker) {
    order_check *check = state;
    check->wrong += number_in(mail) != check->next[mail->kind]++;
}

BEHAVIOUR(counter_up) {
    for (int64_t i = 0; i < EACH; i++) {
        send_number(self, ((order_check *)state)->self, mail->kind, i);
        if (i % 1000 == 0)
            hy_actor_sleep(self, 0);
    }
}

TEST(mail_from_each_sender_arrives_in_order_once) {
    FOR_THREADS(threads) {
        hy_runtime *runtime = hy_runtime_new(threads);
        order_check check = {.self = hy_runtime_spawn(runtime, &order_checker, &check)};
        for (int i = 0; i < SENDERS; i++)
            hy_runtime_post(runtime, hy_runtime_spawn(runtime, &counter_up, &check), i, NULL, 0);
        for (int64_t i = 0; i < EACH; i++)
            hy_runtime_post(runtime, check.self, SENDERS, &i, sizeof i);
        finish(runtime);
        assert_int_equal(check.wrong, 0);
        for (int i = 0; i <= SENDERS; i++)
            assert_int_equal(check.next[i], EACH);
    }
}

BEHAVIOUR(echo) { hy_actor_reply(self, mail, mail->data, mail->size); }

static bool echoes(hy_actor *self, hy_address server, const char *data, size_t size) {
    const hy_mail *reply = hy_actor_call(self, server, 5, data, size, PATIENCE);
    return reply && reply->kind == 5 && reply->from == server && reply->size == size &&
           (uintptr_t)reply->data % 8 == 0 && !memcmp(reply->data, data, size);
}

BEHAVIOUR(size_tester) {
    size_t largest = (64 << 20) / SHRINK;
    char *data = malloc(largest);
    hy_address server = hy_actor_spawn(self, &echo, NULL);
    for (size_t i = 0; i < largest; i++)
        data[i] = (char)(i % 251);
    for (size_t size = 0; size < 300; size++)
        *(int *)state += echoes(self, server, data + size, size);
    *(int *)state += echoes(self, server, data, largest);
    free(data);
}

TEST(mail_of_any_size_is_copied_whole_and_aligned) {
    int right = 0;
    hy_runtime *runtime = hy_runtime_new(2);
    start(runtime, &size_tester, &right);
    finish(runtime);
    assert_int_equal(right, 301);
}

static void quit(hy_actor *self, void *state, const hy_mail *mail) {
    (void)mail;
    *(atomic_int *)state += 1;
    hy_actor_exit(self);
}
static void count_release(void *state) { *(atomic_int *)state += 100; }
static const hy_behaviour quitter = {"quitter", quit, count_release};

typedef struct {
    atomic_int events;
    int notices, failed_calls;
} lives;

BEHAVIOUR(undertaker) {
    lives *seen = state;
    hy_address earlier = 0;
    for (int i = 0; i < 1000; i++) {
        hy_address child = hy_actor_spawn(self, &quitter, &seen->events);
        seen->failed_calls += !hy_actor_call(self, earlier, 0, NULL, 0, HY_FOREVER);
        if (i % 2)
            hy_actor_monitor(self, child);
        hy_actor_send(self, child, 0, NULL, 0);
        hy_actor_send(self, child, 0, NULL, 0);
        seen->failed_calls += !hy_actor_call(self, child, 0, NULL, 0, HY_FOREVER);
        if (i % 2 == 0)
            hy_actor_monitor(self, child);
        const hy_mail *notice = hy_actor_receive(self, HY_MAIL_ANY, PATIENCE);
        seen->notices +=
            notice->kind == HY_MAIL_ENDED && notice->from == child && seen->events == 101 * (i + 1);
        earlier = child;
    }
    seen->notices += hy_actor_receive(self, HY_MAIL_ANY, MILLISECOND) != NULL;
}

TEST(an_ended_actor_is_released_once_reported_once_and_gets_no_more_mail) {
    FOR_THREADS(threads) {
        lives seen = {0};
        hy_runtime *runtime = hy_runtime_new(threads);
        start(runtime, &undertaker, &seen);
        finish(runtime);
        assert_int_equal(seen.events, 101 * 1000);
        assert_int_equal(seen.notices, 1000);
        assert_int_equal(seen.failed_calls, 2000);
    }
}

BEHAVIOUR(leaver) { hy_actor_exit(self); }

BEHAVIOUR(breeder) {
    hy_address first = 0;
    for (int i = 0; i < 1100000 / SHRINK; i++) {
        hy_address child = hy_actor_spawn(self, &leaver, NULL);
        *(int *)state += child == first || address_node(child) != 0;
        first = first ? first : child;
        hy_actor_send(self, child, 0, NULL, 0);
        hy_actor_sleep(self, 0);
    }
}

TEST(an_address_is_never_given_twice) {
    int repeats = 0;
    hy_runtime *runtime = hy_runtime_new(1);
    start(runtime, &breeder, &repeats);
    finish(runtime);
    assert_int_equal(repeats, 0);
}

BEHAVIOUR(tally) { ++*(int *)state; }

TEST(made_up_addresses_and_reserved_kinds_reach_nobody) {
    int count = 0;
    hy_runtime *runtime = hy_runtime_new(1);
    hy_address real = hy_runtime_spawn(runtime, &tally, &count);
    assert_true(hy_runtime_post(runtime, 0, 0, NULL, 0));
    for (int bit = 0; bit < 64; bit++)
        assert_true(hy_runtime_post(runtime, real ^ UINT64_C(1) << bit, 0, NULL, 0));
    assert_false(hy_runtime_post(runtime, real, HY_MAIL_ENDED, NULL, 0));
    assert_false(hy_runtime_post(runtime, real, 0, "", SIZE_MAX));
    finish(runtime);
    assert_int_equal(count, 0);
}

enum { FLOOD = 200000 };

typedef struct {
    hy_address sink;
    atomic_int sent, handled;
    int largest_backlog;
} flood;

BEHAVIOUR(slow_sink) {
    if (++((flood *)state)->handled % 200 == 0)
        hy_actor_sleep(self, 20 * MICROSECOND);
}

BEHAVIOUR(flooder) {
    flood *flow = state;
    for (int i = 0; i < 2000; i++)
        hy_actor_send(self, flow->sink, 0, NULL, 0);
    int backlog = (flow->sent += 2000) - flow->handled;
    flow->largest_backlog = backlog > flow->largest_backlog ? backlog : flow->largest_backlog;
    if (flow->sent < FLOOD)
        hy_actor_send(self, hy_actor_address(self), 0, NULL, 0);
}

TEST(a_fast_sender_is_slowed_and_nothing_is_dropped) {
    hy_runtime *runtime = hy_runtime_new(1);
    flood flow = {.sink = hy_runtime_spawn(runtime, &slow_sink, &flow)};
    start(runtime, &flooder, &flow);
    finish(runtime);
    assert_int_equal(flow.handled, FLOOD);
    assert_in_range(flow.largest_backlog, 16384, FLOOD * 3 / 4);
}

typedef struct {
    hy_address next;
    int handled;
} link_state;

BEHAVIOUR(passer) {
    link_state *link = state;
    link->handled++;
    for (int i = 0; i < (mail->kind == 3 ? 20000 : mail->kind > 0); i++)
        hy_actor_send(self, link->next, mail->kind - 1, NULL, 0);
}

TEST(a_cycle_of_overloaded_actors_finishes) {
    FOR_THREADS(threads) {
        hy_runtime *runtime = hy_runtime_new(threads);
        link_state links[3] = {0};
        for (int i = 0; i < 3; i++)
            links[i].next = hy_runtime_spawn(runtime, &passer, &links[(i + 1) % 3]);
        for (int i = 0; i < 3; i++)
            hy_runtime_post(runtime, links[i].next, 3, NULL, 0);
        finish(runtime);
        for (int i = 0; i < 3; i++)
            assert_int_equal(links[i].handled, 1 + 3 * 20000);
    }
}

enum { CLIENTS = 3000, AT_ONCE = 10, STAY = 1, LEAVE };

typedef struct {
    hy_address server;
    int held, told;
} clientele;

BEHAVIOUR(server) {
    for (const message *request = self->monitors; request; request = request->next)
        ((clientele *)state)->held++;
    hy_actor_exit(self);
}

BEHAVIOUR(client) {
    clientele *all = state;
    if (mail->kind == STAY)
        hy_actor_monitor(self, all->server);
    else
        hy_actor_exit(self);
    all->told += mail->kind == HY_MAIL_ENDED && !mail->call;
    if (mail->call)
        hy_actor_reply(self, mail, NULL, 0);
}

BEHAVIOUR(usher) {
    clientele *all = state;
    hy_address present[AT_ONCE] = {0};
    all->server = hy_actor_spawn(self, &server, all);
    for (int i = 0; i < CLIENTS; i++) {
        hy_address *seat = &present[i % AT_ONCE];
        if (*seat)
            hy_actor_call(self, *seat, LEAVE, NULL, 0, PATIENCE);
        *seat = hy_actor_spawn(self, &client, all);
        hy_actor_call(self, *seat, STAY, NULL, 0, PATIENCE);
    }
    hy_actor_send(self, all->server, LEAVE, NULL, 0);
}

TEST(a_server_forgets_the_monitors_of_overlapping_clients_that_have_ended) {
    clientele all = {0};
    hy_runtime *runtime = hy_runtime_new(1);
    start(runtime, &usher, &all);
    finish(runtime);
    assert_in_range(all.held, AT_ONCE, 3 * AT_ONCE);
    assert_int_equal(all.told, AT_ONCE);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mail_from_each_sender_arrives_in_order_once),
        cmocka_unit_test(mail_of_any_size_is_copied_whole_and_aligned),
        cmocka_unit_test(an_ended_actor_is_released_once_reported_once_and_gets_no_more_mail),
        cmocka_unit_test(an_address_is_never_given_twice),
        cmocka_unit_test(made_up_addresses_and_reserved_kinds_reach_nobody),
        cmocka_unit_test(a_fast_sender_is_slowed_and_nothing_is_dropped),
        cmocka_unit_test(a_cycle_of_overloaded_actors_finishes),
        cmocka_unit_test(a_server_forgets_the_monitors_of_overlapping_clients_that_have_ended),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
