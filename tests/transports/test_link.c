/* Two links over a simulated wire and clock. */
#include "tests/runtime/harness.h"

#include "transports/link.h"

#include <stdio.h>

typedef struct {
    peer_link link;
    buffer wire; /* buffer: encoded frames on their way here */
    uint32_t sent, received;
    delivery answer;
} side;

typedef struct {
    double loss, repetition, overtaking;
} weather;

static size_t size_of_letter(uint32_t number) { return number % 97 == 0 ? 700000 : number * 7919U % 300; }

static void send_letter(side *from) {
    buffer bytes = {0};
    size_t size = size_of_letter(++from->sent);
    void *data = memset(malloc(size + 1), (int)(from->sent % 251), size);
    assert_true(link_pack(&bytes, &(envelope){.call = from->sent, .data = data, .size = size}));
    assert_true(link_queue(&from->link, &bytes));
    buffer_free(&bytes);
    free(data);
}

static delivery check_letter(void *context, const envelope *letter) {
    side *to = context;
    const unsigned char *data = letter->data;
    assert_int_equal(letter->call, ++to->received);
    assert_int_equal(letter->size, size_of_letter(letter->call));
    assert_true(!letter->size ||
                (*data == letter->call % 251 && memcmp(data, data + 1, letter->size - 1) == 0));
    return to->answer;
}

static size_t transmit(side *from, side *to, int64_t now, weather sky) {
    size_t total = 0;
    for (frame one; link_next(&from->link, now, &one); total += one.size)
        for (int copies = drand48() < sky.loss ? 0 : 1 + (drand48() < sky.repetition); copies--;) {
            buffer bytes = {0};
            assert_true(frame_encode(&one, &bytes) && buffer_add(&to->wire, &bytes, sizeof bytes));
        }
    return total;
}

static void arrive(side *to, int64_t now, weather sky) {
    size_t late = 0;
    for (size_t i = 0; i < BUFFER_COUNT(buffer, &to->wire); i++) {
        buffer bytes = BUFFER_ITEMS(buffer, &to->wire)[i];
        frame one;
        if (drand48() < sky.overtaking) {
            BUFFER_ITEMS(buffer, &to->wire)[late++] = bytes;
            continue;
        }
        assert_int_equal(frame_decode(bytes.data, bytes.size, &one), FRAME_GOOD);
        assert_true(link_take(&to->link, now, &one, check_letter, to));
        buffer_free(&bytes);
    }
    to->wire.size = late * sizeof(buffer);
}

static void tick(side *sides, int64_t now, weather outward, weather back) {
    transmit(&sides[0], &sides[1], now, outward);
    arrive(&sides[1], now, outward);
    transmit(&sides[1], &sides[0], now, back);
    arrive(&sides[0], now, back);
}

static void free_sides(side *sides) {
    for (int i = 0; i < 2; i++) {
        arrive(&sides[i], 1, (weather){0});
        buffer_free(&sides[i].wire);
        link_free(&sides[i].link);
    }
}

TEST(letters_arrive_in_order_and_once_whatever_frames_suffer) {
    enum { LETTERS = 600 };
    for (int seed = 0; seed < 40 / SHRINK; seed++) {
        printf("seed %d\n", seed);
        srand48(seed);
        side sides[2] = {0};
        weather sky = {seed % 4 * 0.1, seed % 3 * 0.1, seed % 5 * 0.1}, cut = {.loss = 1};
        for (int64_t turn = 1; sides[0].received < LETTERS || sides[1].received < LETTERS; turn++) {
            for (int i = 0; i < 2; i++)
                for (long count = lrand48() % 5; count-- && sides[i].sent < LETTERS;)
                    send_letter(&sides[i]);
            tick(sides, turn * 20 * MILLISECOND, turn % 100 < 15 ? cut : sky, turn % 70 < 15 ? cut : sky);
            assert_true(turn < 20000);
        }
        free_sides(sides);
    }
}

TEST(a_silent_peer_is_sent_one_window) {
    side sides[2] = {0};
    while (link_backlog(&sides[0].link) < 3 * LINK_WINDOW)
        send_letter(&sides[0]);
    size_t total = 0;
    for (int64_t now = SECOND; now < 20 * SECOND; now += SECOND)
        total += transmit(&sides[0], &sides[1], now, (weather){.loss = 1});
    assert_int_equal(total, LINK_WINDOW);
    free_sides(sides);
}

TEST(an_overloaded_receiver_holds_back_its_acknowledgement) {
    side sides[2] = {[1].answer = DELIVERY_CONGESTED};
    while (link_backlog(&sides[0].link) < 2 * LINK_WINDOW)
        send_letter(&sides[0]);
    size_t backlog = link_backlog(&sides[0].link);
    tick(sides, SECOND, (weather){0}, (weather){0});
    assert_int_equal(link_backlog(&sides[0].link), backlog);
    tick(sides, 2 * SECOND, (weather){0}, (weather){0});
    assert_int_equal(link_backlog(&sides[0].link), backlog - LINK_WINDOW);
    free_sides(sides);
}

TEST(a_peer_is_alive_only_while_both_directions_work) {
    side sides[2] = {0};
    send_letter(&sides[0]);
    int64_t now = SECOND;
    for (; now < 10 * SECOND; now += LINK_HEARTBEAT)
        tick(sides, now, (weather){0}, (weather){0});
    assert_true(sides[0].link.heard > 9 * SECOND && sides[1].link.heard > 9 * SECOND);
    for (; now < 20 * SECOND; now += LINK_HEARTBEAT)
        tick(sides, now, (weather){.loss = 1}, (weather){0});
    assert_true(sides[0].link.heard < 11 * SECOND && sides[1].link.heard < 11 * SECOND);
    free_sides(sides);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(letters_arrive_in_order_and_once_whatever_frames_suffer),
        cmocka_unit_test(a_silent_peer_is_sent_one_window),
        cmocka_unit_test(an_overloaded_receiver_holds_back_its_acknowledgement),
        cmocka_unit_test(a_peer_is_alive_only_while_both_directions_work),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
