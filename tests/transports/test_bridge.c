/* Two runtimes that reach each other through a port on loopback. */
#include "tests/transports/home.h"

#include "runtime/remote.h"
#include "transports/bridge.h"
#include "transports/exchange.h"

#include <pthread.h>

enum { NUMBER = 1, TOTAL, LETTERS = 100000 / SHRINK };

typedef struct {
    keyring keys;
    exchange port;
    pthread_t thread;
    atomic_bool stop;
    atomic_int cuts; /* times left to close the port and open it again */
} relay;

static void *pass_frames(void *context) {
    relay *own = context;
    for (size_t passed = 0; !own->stop;) {
        zmq_poll(&(zmq_pollitem_t){own->port.socket, .events = ZMQ_POLLIN}, 1, 10);
        arrival one;
        if (!exchange_receive(&own->port, &one))
            continue;
        passed += one.size;
        if (passed < LETTERS * 4 || !own->cuts) {
            exchange_forward(&own->port, one.frame.to, one.bytes, one.size);
            continue;
        }
        endpoint where = own->port.where;
        exchange_close(&own->port);
        own->stop = !exchange_open(&own->port, &where, &own->keys, NULL, &(fault){0});
        own->cuts--;
        passed = 0;
    }
    return NULL;
}

static void relay_start(relay *own) {
    assert_true(exchange_open(&own->port, &(endpoint){"tcp://127.0.0.1:*"}, &own->keys, NULL, &(fault){0}));
}

static void relay_stop(relay *own) {
    own->stop = true;
    pthread_join(own->thread, NULL);
    exchange_close(&own->port);
}

typedef struct {
    hy_runtime *runtime;
    bridge *bridge;
} host;

/* Nodes 1 and 2 are each other's peers, and their parties have the same numbers. */
static host host_new(uint16_t node, const keyring *keys, const relay *by, bridge_options options) {
    host one = {.runtime = hy_runtime_new(1)};
    caller who;
    runtime_set_node(one.runtime, node);
    assert_true(caller_open(&who, node, &keys->own, keys, &(fault){0}));
    assert_non_null(one.bridge = bridge_new(one.runtime, &who, options, &(fault){0}));
    assert_true(bridge_add_peer(one.bridge, &(peer_address){3 - node, 3 - node, .where = by->port.where}));
    return one;
}

static void host_free(host one) {
    bridge_free(one.bridge);
    hy_runtime_free(one.runtime);
}

typedef struct {
    hy_address other;
    int64_t in_order, letters, answer;
    char cause[400];
    atomic_bool done;
} tale;

BEHAVIOUR(counter) {
    tale *own = state;
    if (mail->kind == TOTAL)
        hy_actor_reply(self, mail, &own->in_order, sizeof own->in_order);
    else if (mail->kind == NUMBER)
        own->in_order += number_in(mail) == own->letters++;
    else
        hy_actor_monitor(self, own->other);
}

BEHAVIOUR(sender) {
    tale *own = state;
    for (int64_t i = 0; i < LETTERS; i++)
        send_number(self, own->other, NUMBER, i);
    own->answer = number_in(hy_actor_call(self, own->other, TOTAL, NULL, 0, PATIENCE));
    own->done = true;
}

static void mail_arrives_in_order_and_once_across_reconnects(void **home) {
    relay middle = {.keys = keys_of(home, "a"), .cuts = 4};
    relay_start(&middle);
    bridge_options options = {.timeout = PATIENCE};
    host first = host_new(1, &middle.keys, &middle, options),
         second = host_new(2, &middle.keys, &middle, options);
    pthread_create(&middle.thread, NULL, pass_frames, &middle);
    tale counted = {0}, sent = {.other = hy_runtime_spawn(second.runtime, &counter, &counted)};
    counted.other = hy_runtime_spawn(first.runtime, &sender, &sent);
    hy_runtime_post(second.runtime, sent.other, 0, NULL, 0);
    hy_runtime_post(first.runtime, counted.other, 0, NULL, 0);
    assert_true(await_flag(&sent.done));
    host_free(first);
    host_free(second);
    relay_stop(&middle);
    assert_int_equal(sent.answer, LETTERS);
    assert_int_equal(counted.letters, LETTERS);
    assert_in_range(middle.cuts, 0, 3);
}

BEHAVIOUR(mourner) {
    tale *own = state;
    hy_actor_monitor(self, own->other);
    const hy_mail *news = hy_actor_receive(self, HY_MAIL_LOST, PATIENCE);
    if (news)
        snprintf(own->cause, sizeof own->cause, "%.*s", (int)news->size, (const char *)news->data);
    own->done = true;
}

static void a_monitor_hears_of_a_silent_node_by_its_address(void **home) {
    relay middle = {.keys = keys_of(home, "a")};
    relay_start(&middle);
    host first = host_new(1, &middle.keys, &middle, (bridge_options){.timeout = 600 * MILLISECOND});
    tale heard = {.other = (hy_address)2 << ADDRESS_LOCAL_BITS | 1};
    start(first.runtime, &mourner, &heard);
    assert_true(await_flag(&heard.done));
    assert_non_null(strstr(heard.cause, middle.port.where.text));
    host_free(first);
    exchange_close(&middle.port);
}

static void note_refusal(void *context, const connection *line, const frame *one) {
    tale *own = context;
    if (line && !one && !own->done) {
        own->answer = line->state;
        own->done = true;
    }
}

static int64_t refusal_of(const keyring *keys, relay *middle) {
    tale heard = {0};
    host one = host_new(1, keys, middle,
                        (bridge_options){.timeout = PATIENCE, .heard = note_refusal, .context = &heard});
    bridge_tell(one.bridge, &middle->port.where, (frame){.kind = FRAME_FIRST_FREE});
    assert_true(await_flag(&heard.done));
    host_free(one);
    assert_false(exchange_receive(&middle->port, &(arrival){0}));
    return heard.answer;
}

static void strangers_are_told_why_they_do_not_get_in(void **home) {
    relay middle = {.keys = keys_of(home, "a")};
    keyring stranger = keys_of(home, "b");
    relay_start(&middle);
    assert_int_equal(refusal_of(&stranger, &middle), CONNECTION_STRANGER);
    assert_true(keyring_authorise(&stranger, &middle.keys.own.public, "a", &(fault){0}));
    assert_int_equal(refusal_of(&stranger, &middle), CONNECTION_REFUSED);
    exchange_close(&middle.port);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        HOME_TEST(mail_arrives_in_order_and_once_across_reconnects),
        HOME_TEST(a_monitor_hears_of_a_silent_node_by_its_address),
        HOME_TEST(strangers_are_told_why_they_do_not_get_in),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
