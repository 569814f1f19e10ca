/* Each load-sharing policy on a case small enough to work by hand, and the store. */
#include "agents/random.h"
#include "coordinator/events/policies.h"
#include "coordinator/events/store.h"
#include "runtime/memory_limit.h"
#include "tests/support/trial.h"

enum { MOST = 600 };

typedef struct {
    survey seen;
    double loads[MOST];
    size_t first_tie[MOST + 1];
    tie ties[MOST * 40];
    uint32_t accesses[MOST][MOST], events[MOST][MOST];
    uint16_t owners[MOST];
    uint32_t groups[MOST];
} bench;

static int make_bench(void **state) { return !(*state = test_calloc(1, sizeof(bench))); }

static int free_bench(void **state) {
    test_free(*state);
    return 0;
}

static void access_in_place(bench *one, uint32_t a, uint32_t b, uint32_t times) {
    one->accesses[a][b] = one->accesses[b][a] = times;
}

/* Gives every process a load of 1. */
static const survey *survey_of(bench *one, uint32_t count) {
    size_t used = 0;
    for (uint32_t i = 0; i < count; i++) {
        for (uint32_t j = 0; j < count; j++)
            if (one->accesses[i][j] || one->events[i][j])
                one->ties[used++] = (tie){j, one->accesses[i][j], one->events[i][j]};
        one->first_tie[i + 1] = used;
        one->loads[i] = 1;
    }
    one->seen = (survey){count, one->loads, one->first_tie, one->ties};
    return &one->seen;
}

#define assert_list(type, got, ...)                                                                          \
    assert_memory_equal(got, ((type[]){__VA_ARGS__}), sizeof((type[]){__VA_ARGS__}))

static void round_robin_deals_by_rank(void **state) {
    bench *one = *state;
    assert_true(share_load(BALANCE_ROUND_ROBIN, survey_of(one, 7), 3, one->owners));
    assert_list(uint16_t, one->owners, 0, 1, 2, 0, 1, 2, 0);
}

static void the_knapsack_takes_its_size_from_the_heaviest(void **state) {
    bench *one = *state;
    /* 4 events of 50 ns within half a unit of time. */
    assert_near(workload_factor(4, 50, 0.5), 400, 0);
    /* The sacks are {10}, {6 4} and {3 3 2 2}. Then 1 and 1 go to the lightest: the first, then the second.
     */
    assert_true(pack_loads((double[]){3, 1, 10, 2, 6, 3, 4, 2, 1}, 9, 3, one->owners));
    assert_list(uint16_t, one->owners, 2, 0, 0, 2, 1, 2, 1, 2, 1);
}

static void idle_processes_are_spread_too(void **state) {
    bench *one = *state;
    assert_true(pack_loads((double[]){0, 0, 0, 0}, 4, 2, one->owners));
    assert_list(uint16_t, one->owners, 0, 1, 0, 1);
}

static void groups_follow_chains_of_strongest_partners(void **state) {
    bench *one = *state;
    /* 0 -> 2 -> 4 <-> 6, and 1 <-> 3. The tie of 1 and 2 is neither's strongest; that of 5 and 7 is too weak;
     * and messages do not count. */
    access_in_place(one, 0, 2, 3);
    access_in_place(one, 2, 4, 5);
    access_in_place(one, 4, 6, 9);
    access_in_place(one, 1, 3, 7);
    access_in_place(one, 1, 2, 4);
    access_in_place(one, 5, 7, 1);
    access_in_place(one, 3, 3, 100);
    one->events[5][0] = 50;
    assert_true(find_groups(survey_of(one, 8), 8, one->groups));
    assert_list(uint32_t, one->groups, 0, 1, 0, 1, 0, 5, 0, 7);
    /* The groups weigh 4, 2, 1 and 1. */
    assert_true(share_load(BALANCE_GROUPS, &one->seen, 2, one->owners));
    assert_list(uint16_t, one->owners, 0, 1, 0, 1, 0, 1, 0, 1);
    assert_true(find_groups(&one->seen, 2, one->groups));
    assert_list(uint32_t, one->groups, 0, 1, 0, 1, 4, 5, 4, 7);
}

static void groups_without_accesses_are_the_workload_policy(void **state) {
    bench *one = *state;
    survey_of(one, 5);
    memcpy(one->loads, (double[]){1, 5, 2, 4, 3}, 5 * sizeof(double));
    assert_true(share_load(BALANCE_GROUPS, &one->seen, 2, one->owners));
    /* {5}, {4}; 3 overflows and joins the lighter; then 2 and 1 go to the first. */
    assert_list(uint16_t, one->owners, 0, 0, 0, 1, 1);
}

static void medoids_see_both_kinds_of_count(void **state) {
    bench *one = *state;
    /* 0, 2 and 4 send to 0 and 2 in the shares 1:9, 5:5 and 9:1. Their distances are 0.8, 0.8 and 1.6, so 2
     * is their medoid. 1, 3 and 5 do likewise with accesses, around 5. 6 has nothing in common with any. */
    const uint32_t senders[] = {0, 2, 4}, users[] = {1, 5, 3};
    for (uint32_t i = 0; i < 3; i++) {
        one->events[senders[i]][0] = one->accesses[users[i]][0] = 1 + 4 * i;
        one->events[senders[i]][2] = one->accesses[users[i]][2] = 9 - 4 * i;
    }
    one->accesses[6][6] = 10;
    assert_true(find_clusters(survey_of(one, 7), 2, one->groups));
    assert_list(uint32_t, one->groups, 2, 5, 2, 5, 2, 5, 6);
}

static void a_swap_mends_a_greedy_medoid(void **state) {
    bench *one = *state;
    /* On a line. Building takes the middle one, 52, first; swaps end with one medoid on each side. */
    const uint32_t places[] = {0, 1, 2, 52, 96, 98, 100};
    for (uint32_t i = 0; i < 7; i++) {
        one->events[i][0] = places[i];
        one->events[i][1] = 100 - places[i];
    }
    assert_true(find_clusters(survey_of(one, 7), 2, one->groups));
    assert_list(uint32_t, one->groups, 1, 1, 1);
    for (int i = 3; i < 7; i++)
        assert_in_range(one->groups[i], 4, 5);
}

static void medoids_keep_communities_whole_and_workers_even(void **state) {
    bench *one = *state;
    /* More processes than are sampled, in six communities that round robin would tear apart. */
    for (uint32_t i = 0; i < MOST; i++)
        for (uint32_t k = 0; k < 30; k++)
            one->events[i][i / 100 * 100 + random_below(scramble(i * 30 + k), 100)]++;
    assert_true(share_load(BALANCE_MEDOIDS, survey_of(one, MOST), 2, one->owners));
    int first = 0, across = 0;
    for (uint32_t i = 0; i < MOST; i++) {
        first += !one->owners[i];
        for (uint32_t j = 0; j < MOST; j++)
            across += one->owners[i] != one->owners[j] ? (int)one->events[i][j] : 0;
    }
    assert_in_range(first, 285, 315);
    assert_in_range(across, 0, MOST * 30 / 4); /* half of what round robin gives */
}

static void one_great_cluster_is_still_shared_out(void **state) {
    bench *one = *state;
    for (uint32_t i = 0; i < 100; i++)
        one->events[i][0] = 1;
    assert_true(share_load(BALANCE_MEDOIDS, survey_of(one, 100), 4, one->owners));
    int counts[4] = {0};
    for (int i = 0; i < 100; i++)
        counts[one->owners[i]]++;
    assert_list(int, counts, 25, 25, 25, 25);
}

static void blocks_are_large_enough_and_come_back_by_size(void **state) {
    (void)state;
    static store memory;
    store_init(&memory);
    for (size_t size = 1; size < 1 << 22; size += 1 + size / 50) {
        assert_in_range(store_span(size), size, size + size / 32 + CACHE_LINE);
        char *block = store_take(&memory, size);
        assert_int_equal((uintptr_t)block % CACHE_LINE, 0);
        store_give(&memory, block, size);
        assert_ptr_not_equal(store_take(&memory, store_span(size) + 1), block);
        assert_ptr_equal(store_take(&memory, store_span(size)), block);
    }
    store_release(&memory);
}

static void the_store_refuses_what_the_system_would_grant_but_not_have(void **state) {
    (void)state;
    static store memory;
    store_init(&memory);
    assert_non_null(store_take(&memory, 100 << 20));
    assert_false(memory_can_grow(0.91 * memory_limit()));
    assert_null(store_take(&memory, (size_t)(0.91 * memory_limit())));
    store_release(&memory);
}

#define ON_BENCH(test) cmocka_unit_test_setup_teardown(test, make_bench, free_bench)

int main(void) {
    const struct CMUnitTest tests[] = {
        ON_BENCH(round_robin_deals_by_rank),
        ON_BENCH(the_knapsack_takes_its_size_from_the_heaviest),
        ON_BENCH(idle_processes_are_spread_too),
        ON_BENCH(groups_follow_chains_of_strongest_partners),
        ON_BENCH(groups_without_accesses_are_the_workload_policy),
        ON_BENCH(medoids_see_both_kinds_of_count),
        ON_BENCH(a_swap_mends_a_greedy_medoid),
        ON_BENCH(medoids_keep_communities_whole_and_workers_even),
        ON_BENCH(one_great_cluster_is_still_shared_out),
        cmocka_unit_test(blocks_are_large_enough_and_come_back_by_size),
        cmocka_unit_test(the_store_refuses_what_the_system_would_grant_but_not_have),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
