/* What nodes do to go faster: they move their borders, keep linked agents together, and stop watching what
 * nobody reads. */
#include "coordinator/balance/borders.h"
#include "tests/models/models.h"
#include "tests/support/sketch.h"

#include <time.h>

enum { STEPS = 40, LONGEST_DELAY = 20000000 };

typedef struct {
    const hy_model *model;
    const char *params;
    sync_method sync;
} subject;

static const hy_model *original;
static long delay;

/* The top quarter of the space, or of the ids, is slow. It sleeps, which a busy machine does not blur. */
static void update_slowly(hy_agent *self) {
    const hy_world *world = hy_world_of(self);
    double height = hy_extent(world).y;
    if (height > 0 ? hy_position(self).y < height / 4 : hy_id_of(self) < hy_founders(world) / 4)
        nanosleep(&(struct timespec){.tv_nsec = delay}, NULL);
    original->types[self->type].update(self);
}

static const hy_model *slowed(const hy_model *model) {
    static hy_model slow;
    slow = *(original = model);
    for (hy_type *type = slow.types; type->name; type++)
        type->update = update_slowly;
    return &slow;
}

/* Borders move by the clock, so the model is slowed until they do. */
static void borders_move_away_from_a_slow_region_and_change_nothing(void **state) {
    const subject *one = *state;
    trial what = {
        one->model,
        one->params,
        .seed = 2,
        .nodes = 3,
        .workers = 3,
        .settings = {.steps = STEPS, .threads = 1, .sync = one->sync, .balance = BALANCE_ROUND_ROBIN}};
    trial_result *still = trial_run(&what);
    what.model = slowed(one->model);
    what.settings.balance = BALANCE_AUTO;
    bool relieved = false;
    for (delay = 150000; !relieved && delay < LONGEST_DELAY; delay *= 2) {
        trial_result *run = trial_run(&what);
        trial_assert_same(still, run, "with moving borders");
        assert_int_equal(run->end->updates, still->end->updates);
        assert_int_equal(run->end->pending, still->end->pending);
        assert_int_equal(run->end->dropped, still->end->dropped);
        relieved = run->end->figures[0].agents < still->end->figures[0].agents;
        trial_free(run);
    }
    assert_true(relieved);
    trial_free(still);
}

static void coins_are_conserved_while_borders_move(void **state) {
    trial what = way(state, STEPS);
    what.model = slowed(trial_model("wealth"));
    what.params = "agents=300";
    what.workers = 3;
    bool relieved = false;
    for (delay = 500000; !relieved && delay < LONGEST_DELAY; delay *= 2) {
        trial_result *run = trial_run(&what);
        assert_near(trial_last(run, "coins") + (double)run->end->pending, 300, 0);
        assert_int_equal(run->end->updates, 300 * STEPS);
        relieved = run->end->figures[0].agents < 100;
        trial_free(run);
    }
    assert_true(relieved);
}

static void new_borders_give_each_node_an_equal_cost(void **state) {
    (void)state;
    int64_t borders[] = {0, 100, 200, 300};
    borders_even_out(borders, (int64_t[]){500, 50, 50}, 3);
    assert_memory_equal(borders, ((int64_t[]){0, 40, 80, 300}), sizeof borders);
    borders_even_out(borders, (int64_t[]){0, 0, 660}, 3);
    assert_memory_equal(borders, ((int64_t[]){0, 153, 227, 300}), sizeof borders);
}

enum { CROWD = 1000, LAST_LOOK = 10, LET_GO = LAST_LOOK + 10 };

static void (*look)(hy_agent *self);

static void by_id(hy_agent *self) { hy_read(self, hy_random_agent(self)); }
static void by_place(hy_agent *self) { hy_neighbours(self, 0, 2); }
static void at_cells(hy_agent *self) { hy_layer_at(self, 0, hy_below(self, 100)); }

static void change_and_look(hy_agent *self) {
    probe_of(self)->a++;
    hy_layer_add(self, 0, hy_here(self), 1);
    if (look && hy_step(self) <= LAST_LOOK)
        look(self);
}

/* For each step after `first`, up to `last`. */
static double bytes_a_step(void **state, int64_t first, int64_t last) {
    double bytes = 0;
    for (int sign = -1; sign <= 1; sign += 2) {
        trial how = way(state, sign < 0 ? first : last);
        how.settings.balance = BALANCE_ROUND_ROBIN;
        how.settings.no_final_frame = true;
        trial_result *run = sketch_run((sketch){CROWD, .update = change_and_look}, how);
        for (int node = 0; node < how.nodes; node++)
            bytes += sign * (double)run->end->figures[node].bytes;
        trial_free(run);
    }
    return bytes / (double)(last - first);
}

static void traffic_stops_once_nobody_looks(void **state) {
    look = NULL;
    double idle = bytes_a_step(state, LET_GO, LET_GO + 8);
    void (*const looks[])(hy_agent *) = {by_id, by_place, at_cells};
    for (size_t i = 0; i < sizeof looks / sizeof *looks; i++) {
        look = looks[i];
        assert_true(bytes_a_step(state, 2, LAST_LOOK) > idle + 100 * sizeof(double));
        assert_near(bytes_a_step(state, LET_GO, LET_GO + 8), idle, 0);
    }
}

enum { MEMBERS = 1200, FRIENDS = 6, TIES = MEMBERS * FRIENDS };

static void no_space(hy_world *world, const void *given) {
    (void)given;
    hy_network(world, 0);
}

static void gossip(hy_agent *self) {
    probe_of(self)->a = hy_random(self);
    HY_EACH_LINK (const probe, other, self)
        probe_of(self)->a += other->a / 100;
}

/* One community for each node, with one link in a hundred between them. Its members' ids are `mixed` with the
 * others', or else are the range that its node starts with. */
static trial_result *run_communities(trial what, bool mixed) {
    static const hy_model model = {HY_MODEL("gossip"), .setup = no_space,
                                   .types = {{HY_TYPE(probe), {{HY_FIELD(probe, a)}}, .update = gossip}}};
    static input_link links[TIES];
    int size = MEMBERS / what.nodes;
    for (int i = 0; i < TIES; i++) {
        int from = i / FRIENDS, other = (int)(scramble((uint64_t)i + 1) % MEMBERS);
        int ends[] = {from, i % 100 ? from - from % size + other % size : other};
        for (int end = 0; end < 2 && mixed; end++)
            ends[end] = ends[end] % size * what.nodes + ends[end] / size;
        links[i] = (input_link){ends[0], ends[1], 1};
    }
    what.model = &model;
    what.links = links;
    what.link_count = TIES;
    what.settings.no_final_frame = true;
    return trial_run(&what);
}

static int64_t bytes_of(trial_result *run) {
    int64_t bytes = 0;
    for (int node = 0; node < run->end->nodes; node++)
        bytes += run->end->figures[node].bytes;
    trial_free(run);
    return bytes;
}

static void a_given_network_is_split_along_its_communities(void **state) {
    trial what = way(state, 10);
    trial_result *run = run_communities(what, true);
    for (int node = 0; node < what.nodes; node++)
        assert_in_range(run->end->figures[node].agents, 1, MEMBERS / what.nodes * 11 / 10 + what.nodes);
    int64_t found = bytes_of(run), best = bytes_of(run_communities(what, false));
    what.settings.split = SPLIT_RANDOM;
    int64_t blind = bytes_of(run_communities(what, true));
    assert_in_range(found, 1, blind / 10);
    assert_in_range(found, 1, best + best / 4);
}

#define BORDERS(name, ...)                                                                                   \
    {                                                                                                        \
        "borders move in " name, borders_move_away_from_a_slow_region_and_change_nothing,                    \
            .initial_state = &(subject) {                                                                    \
            __VA_ARGS__                                                                                      \
        }                                                                                                    \
    }

int main(int argc, char **argv) {
    static const trial by_request = {.settings = {.threads = 1, .sync = SYNC_REQUESTS}, .nodes = 3};
    const struct CMUnitTest tests[] = {
        BORDERS("a network", &governed_society, "", SYNC_WATCHES),
        BORDERS("a grid", &meadow, "torus=true", SYNC_REQUESTS),
        BORDERS("an exclusive grid", &meadow, "exclusive=true leaps=true", SYNC_WATCHES),
        BORDERS("continuous space", &scented_swarm, "gnats=600 width=44 torus=true", SYNC_WATCHES),
        TEST_WAY(coins_are_conserved_while_borders_move, concurrently_on_nodes),
        TEST_WAY(coins_are_conserved_while_borders_move, as_actors_on_nodes),
        cmocka_unit_test(new_borders_give_each_node_an_equal_cost),
        TEST_WAY(traffic_stops_once_nobody_looks, on_nodes),
        TEST_WAY(traffic_stops_once_nobody_looks, by_request),
        TEST_WAY(a_given_network_is_split_along_its_communities, on_nodes),
        TEST_WAY(a_given_network_is_split_along_its_communities, by_request),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
