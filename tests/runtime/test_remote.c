/* Two runtimes whose gateways hand envelopes straight to each other. */
#include "runtime/remote.h"
#include "tests/runtime/harness.h"

static delivery hand_over(void *other, const envelope *letter) { return runtime_deliver(other, letter); }

typedef struct {
    hy_runtime *near, *far;
    hy_address server;
    atomic_bool called;
    int right;
} pair;

static void connect_pair(pair *nodes, const hy_behaviour *server) {
    *nodes = (pair){.near = hy_runtime_new(2), .far = hy_runtime_new(1)};
    runtime_set_node(nodes->near, 1);
    runtime_set_node(nodes->far, 65535);
    runtime_set_gateway(nodes->near, hand_over, nodes->far);
    runtime_set_gateway(nodes->far, hand_over, nodes->near);
    nodes->server = hy_runtime_spawn(nodes->far, server, nodes);
}

static void finish_pair(pair *nodes) {
    assert_true(hy_runtime_wait(nodes->near, PATIENCE));
    runtime_set_gateway(nodes->far, NULL, NULL);
    finish(nodes->near);
    finish(nodes->far);
}

BEHAVIOUR(doubler) {
    if (mail->kind == 0)
        hy_actor_exit(self);
    else
        hy_actor_reply(self, mail, &(int64_t){2 * number_in(mail)}, 8);
}

BEHAVIOUR(client) {
    pair *nodes = state;
    hy_actor_monitor(self, nodes->server);
    nodes->right += number_in(hy_actor_call(self, nodes->server, 1, &(int64_t){21}, 8, PATIENCE)) == 42;
    send_number(self, nodes->server, 2, 5);
    hy_actor_send(self, nodes->server, 0, NULL, 0);
    nodes->right += number_in(hy_actor_receive(self, HY_MAIL_ANY, PATIENCE)) == 10;
    nodes->right += hy_actor_receive(self, HY_MAIL_ENDED, PATIENCE)->from == nodes->server;
    hy_actor_monitor(self, nodes->server);
    nodes->right += hy_actor_receive(self, HY_MAIL_ENDED, PATIENCE)->from == nodes->server;
    nodes->right += !hy_actor_call(self, nodes->server, 1, NULL, 0, 2 * PATIENCE);
    runtime_lose_node(nodes->near, 65535, "unplugged");
    nodes->right += !hy_actor_receive(self, HY_MAIL_ANY, 0);
}

TEST(mail_calls_and_monitors_cross_nodes) {
    pair nodes;
    connect_pair(&nodes, &doubler);
    assert_int_equal(address_node(nodes.server), 65535);
    start(nodes.near, &client, &nodes);
    finish_pair(&nodes);
    assert_int_equal(nodes.right, 6);
}

BEHAVIOUR(mute) { ((pair *)state)->called = true; }

BEHAVIOUR(abandoned) {
    pair *nodes = state;
    for (int i = 0; i < 2; i++) {
        hy_actor_monitor(self, nodes->server);
        nodes->right += !hy_actor_call(self, nodes->server, 1, NULL, 0, 2 * PATIENCE);
        const hy_mail *notice = hy_actor_receive(self, HY_MAIL_ANY, PATIENCE);
        nodes->right += notice->kind == HY_MAIL_LOST && notice->from == nodes->server &&
                        !strcmp(notice->data, "unplugged");
    }
}

TEST(losing_a_node_fails_calls_and_tells_monitors_why) {
    pair nodes;
    connect_pair(&nodes, &mute);
    start(nodes.near, &abandoned, &nodes);
    assert_true(await_flag(&nodes.called));
    runtime_lose_node(nodes.near, 65535, "unplugged");
    finish_pair(&nodes);
    assert_int_equal(nodes.right, 4);
}

TEST(envelopes_that_mean_nothing_here_are_dropped) {
    pair nodes;
    connect_pair(&nodes, &mute);
    hy_address stranger = UINT64_C(7) << ADDRESS_LOCAL_BITS | 1;
    for (int32_t kind = -9; kind < 0; kind++)
        runtime_deliver(nodes.far,
                        &(envelope){.to = nodes.server, .from = stranger, .kind = kind, .call = 1});
    runtime_deliver(nodes.near, &(envelope){.to = nodes.server, .from = stranger});
    runtime_lose_node(nodes.far, 7, "gone");
    runtime_deliver(nodes.far, &(envelope){.to = nodes.server, .from = stranger});
    finish_pair(&nodes);
    assert_false(nodes.called);
}

static delivery congested(void *count, const envelope *letter) {
    *(int *)count += letter->kind;
    return DELIVERY_CONGESTED;
}

BEHAVIOUR(streamer) {
    hy_actor_send(self, UINT64_C(2) << ADDRESS_LOCAL_BITS, 1, NULL, 0);
    if (mail->kind < 19)
        hy_actor_send(self, hy_actor_address(self), mail->kind + 1, NULL, 0);
}

TEST(a_congested_gateway_slows_the_sender) {
    int count = 0;
    hy_runtime *runtime = hy_runtime_new(1);
    runtime_set_gateway(runtime, congested, &count);
    int64_t begin = clock_now();
    start(runtime, &streamer, NULL);
    finish(runtime);
    assert_int_equal(count, 20);
    assert_true(clock_now() - begin >= 20 * MILLISECOND);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mail_calls_and_monitors_cross_nodes),
        cmocka_unit_test(losing_a_node_fails_calls_and_tells_monitors_why),
        cmocka_unit_test(envelopes_that_mean_nothing_here_are_dropped),
        cmocka_unit_test(a_congested_gateway_slows_the_sender),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
