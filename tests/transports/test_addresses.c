#include "tests/runtime/harness.h"

#include "transports/endpoint.h"

#include <zmq.h>

TEST(addresses_are_read_as_people_write_them) {
    static const char *const cases[][2] = {{"tcp://a:7400", "tcp://a:7400"},
                                           {"a", "tcp://a:7400"},
                                           {"TCP://node-1.lab:65535", "tcp://node-1.lab:65535"},
                                           {"127.0.0.1:1", "tcp://127.0.0.1:1"},
                                           {"[::1]:9", "tcp://[::1]:9"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        endpoint where;
        assert_true(endpoint_parse(cases[i][0], false, &where, &(fault){0}));
        assert_string_equal(where.text, cases[i][1]);
    }
}

TEST(what_zeromq_would_misread_is_refused) {
    static const char *const cases[] = {
        "a:99999",    "a:7203x",        "a:0",  "a:*", "*:7400", "a:", "a:-1", "", "7400",
        "ipc://file", "tcp://a;b:7400", "[::1", "a b"};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        fault error = {0};
        assert_false(endpoint_parse(cases[i], false, &(endpoint){0}, &error));
        assert_int_equal(error.kind, FAULT_INPUT);
        assert_non_null(strstr(error.text, cases[i]));
    }
}

TEST(a_list_names_each_node_once) {
    buffer nodes = {0};
    fault error = {0};
    assert_true(endpoint_parse_list("a, b:1,\nc,", &nodes, &error));
    assert_int_equal(BUFFER_COUNT(endpoint, &nodes), 3);
    assert_false(endpoint_parse_list("tcp://A:7400", &nodes, &error));
    assert_non_null(strstr(error.text, "twice"));
    assert_false(endpoint_parse_list(" , ", &nodes, &(fault){0}));
    buffer_free(&nodes);
}

TEST(a_host_name_can_be_bound_and_a_taken_port_is_named) {
    void *zmq = zmq_ctx_new(), *first = zmq_socket(zmq, ZMQ_ROUTER), *second = zmq_socket(zmq, ZMQ_ROUTER);
    endpoint where;
    fault error = {0};
    assert_true(endpoint_parse("localhost:*", true, &where, &error) && endpoint_bind(first, &where, &error));
    assert_in_range(atoi(where.text + strlen("tcp://localhost:")), 1024, 65535);
    assert_false(endpoint_bind(second, &where, &error));
    assert_non_null(strstr(error.text, where.text));
    zmq_close(first);
    zmq_close(second);
    zmq_ctx_term(zmq);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(addresses_are_read_as_people_write_them),
        cmocka_unit_test(what_zeromq_would_misread_is_refused),
        cmocka_unit_test(a_list_names_each_node_once),
        cmocka_unit_test(a_host_name_can_be_bound_and_a_taken_port_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
