#include "tests/runtime/harness.h"

#include "transports/link.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const frame sample = {FRAME_LINK, 0x0102030405060708, 300, 0, 70000, 1, 2, 3, 4, "body", 4};
static const char protocol_1[] = "\x9b\x01\x02\xcf\x01\x02\x03\x04\x05\x06\x07\x08\xcd\x01\x2c\x00"
                                 "\xce\x00\x01\x11\x70\x01\x02\x03\x04\xc4\x04"
                                 "body";

#define VERDICT(text) frame_decode(text, sizeof(text) - 1, &(frame){0})

TEST(a_frame_has_the_bytes_of_protocol_1) {
    buffer bytes = {0};
    frame one;
    assert_true(frame_encode(&sample, &bytes));
    assert_int_equal(bytes.size, sizeof protocol_1 - 1);
    assert_memory_equal(bytes.data, protocol_1, bytes.size);
    assert_int_equal(frame_decode(bytes.data, bytes.size, &one), FRAME_GOOD);
    assert_memory_equal(&one, &sample, offsetof(frame, body));
    assert_int_equal(one.size, 4);
    assert_memory_equal(one.body, "body", 4);
    buffer_free(&bytes);
}

TEST(a_frame_cut_short_or_with_a_tail_is_refused) {
    for (size_t size = 0; size <= sizeof protocol_1; size++)
        assert_int_equal(frame_decode(protocol_1, size, &(frame){0}),
                         size == sizeof protocol_1 - 1 ? FRAME_GOOD : FRAME_MALFORMED);
}

TEST(counts_beyond_the_bytes_are_refused) {
    assert_int_equal(VERDICT("\xdd\xff\xff\xff\xff"), FRAME_MALFORMED);
    assert_int_equal(VERDICT("\x9b\x01\xdd\xff\xff\xff\xff"), FRAME_MALFORMED);
    assert_int_equal(VERDICT("\x9b\x01\xdf\xff\xff\xff\xff"), FRAME_MALFORMED);
    assert_int_equal(VERDICT("\x9b\x01\1\1\1\1\1\1\1\1\1\xc6\xff\xff\xff\xff"), FRAME_MALFORMED);
}

TEST(a_body_has_a_limit) {
    static char body[FRAME_BODY_MOST + 1];
    for (size_t size = FRAME_BODY_MOST; size <= sizeof body; size++) {
        buffer bytes = {0};
        assert_true(frame_encode(&(frame){.body = body, .size = size}, &bytes));
        assert_int_equal(frame_decode(bytes.data, bytes.size, &(frame){0}),
                         size == FRAME_BODY_MOST ? FRAME_GOOD : FRAME_MALFORMED);
        buffer_free(&bytes);
    }
}

TEST(another_protocol_is_told_from_damage) { assert_int_equal(VERDICT("\x93\x02\x01\xc0"), FRAME_FOREIGN); }

TEST(mutated_frames_pass_the_fuzz_target) {
    buffer body = {0}, bytes = {0};
    link_pack(&body, &(envelope){1, 2, 3, 0, "letter", 6});
    frame_encode(&(frame){FRAME_LINK, 1, 2, .body = body.data, body.size}, &bytes);
    int good = 0, rounds = 200000 / SHRINK;
    srand48(1);
    for (int i = 0; i < rounds; i++) {
        uint8_t *mutant = memcpy(malloc(bytes.size), bytes.data, bytes.size);
        for (long changes = 1 + lrand48() % 3; changes--;)
            mutant[(size_t)lrand48() % bytes.size] = (uint8_t)lrand48();
        good += frame_decode(mutant, bytes.size, &(frame){0}) == FRAME_GOOD;
        LLVMFuzzerTestOneInput(mutant, bytes.size);
        free(mutant);
    }
    assert_in_range(good, rounds / 10, rounds - rounds / 10);
    buffer_free(&body);
    buffer_free(&bytes);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_frame_has_the_bytes_of_protocol_1),
        cmocka_unit_test(a_frame_cut_short_or_with_a_tail_is_refused),
        cmocka_unit_test(counts_beyond_the_bytes_are_refused),
        cmocka_unit_test(a_body_has_a_limit),
        cmocka_unit_test(another_protocol_is_told_from_damage),
        cmocka_unit_test(mutated_frames_pass_the_fuzz_target),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
