/* The event queue gives what a search for the earliest stamp gives, however the times are spread. */
#include "agents/random.h"
#include "coordinator/events/queue.h"
#include "tests/support/trial.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

enum { MOST = 700, OPERATIONS = 12000 };

typedef enum { EXPONENTIAL, TIED, TWO_SCALES, ANY_MAGNITUDE, STRAGGLING, SPREAD_COUNT } spread;

typedef struct {
    event_queue queue;
    event *pending[MOST];
    size_t count;
    double now;
    uint64_t draws;
} pair;

static double unit(pair *both) { return random_unit(scramble(++both->draws)); }

static double draw_time(pair *both, spread kind) {
    switch (kind) {
    case TIED:
        return both->now + floor(unit(both) * 3);
    case TWO_SCALES:
        return both->now + unit(both) * (unit(both) < 0.9 ? 1e-9 : 1e9);
    case ANY_MAGNITUDE:
        return fmin(DBL_MAX, ldexp(unit(both), (int)(unit(both) * 2200) - 1100));
    case STRAGGLING:
        return fmax(0, both->now + unit(both) - 0.2);
    default:
        return both->now - log(1 - unit(both));
    }
}

static void add(pair *both, spread kind) {
    event *one = both->pending[both->count++] = calloc(1, sizeof(event));
    one->at.time = draw_time(both, kind);
    one->at.order = (uint64_t)(unit(both) * 4);
    one->at.sequence = scramble(both->draws);
    assert_true(queue_add(&both->queue, queue_entry_of(one)));
}

static void remove_earliest(pair *both) {
    size_t first = 0;
    for (size_t i = 1; i < both->count; i++)
        first = stamp_before(&both->pending[i]->at, &both->pending[first]->at) ? i : first;
    assert_ptr_equal(queue_first(&both->queue), both->pending[first]);
    queue_remove_first(&both->queue);
    both->now = both->pending[first]->at.time;
    free(both->pending[first]);
    both->pending[first] = both->pending[--both->count];
}

static void check_walk(const pair *both) {
    uint64_t sum = 0;
    const queue_entry *entry;
    for (size_t cursor = 0; (entry = queue_walk(&both->queue, &cursor));)
        sum += entry->event->at.sequence;
    for (size_t i = 0; i < both->count; i++)
        sum -= both->pending[i]->at.sequence;
    assert_int_equal(sum, 0);
}

static void events_leave_in_order_while_the_queue_grows_and_shrinks(void **state) {
    (void)state;
    for (spread kind = 0; kind < SPREAD_COUNT; kind++) {
        pair both = {0};
        for (int i = 0; i < OPERATIONS; i++) {
            const double chances_to_add[] = {0.8, 0.5, 0.2, 0.4};
            if (!both.count || (both.count < MOST && unit(&both) < chances_to_add[i / 1500 % 4]))
                add(&both, kind);
            else
                remove_earliest(&both);
            check_walk(&both);
        }
        while (both.count)
            remove_earliest(&both);
        assert_null(queue_first(&both.queue));
        queue_free(&both.queue);
    }
}

static void the_heap_stays_small_where_times_are_spread_out(void **state) {
    (void)state;
    pair both = {0};
    while (both.count < MOST)
        add(&both, EXPONENTIAL);
    size_t total = 0;
    for (int i = 0; i < OPERATIONS; i++) {
        remove_earliest(&both);
        add(&both, EXPONENTIAL);
        total += both.queue.near_count;
    }
    assert_in_range(total / OPERATIONS, 0, 8);
    while (both.count)
        remove_earliest(&both);
    queue_free(&both.queue);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(events_leave_in_order_while_the_queue_grows_and_shrinks),
        cmocka_unit_test(the_heap_stays_small_where_times_are_spread_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
