/* Queries against brute force. Each agent reads every other by id, measures the distance its own way, and
 * fails the run if a query disagrees. */
#include "agents/random.h"
#include "tests/support/trial.h"

#include <stdio.h>
#include <stdlib.h>

typedef enum { SCATTERED, ON_EDGES, ON_ONE_POINT, ON_LATTICE } arrangement;

typedef struct {
    bool grid;
    unsigned flags;
    double width, height, depth, radius;
    int agents; /* 0 for one a cell */
    arrangement arrangement;
    bool moving;
} scene;

typedef struct {
    int x, y;
} pawn;

enum { MOST = 400, NEAREST = 3 };

static scene now;

static void setup(hy_world *world, const void *given) {
    (void)given;
    if (now.grid)
        hy_grid(world, (int64_t)now.width, (int64_t)now.height, now.flags);
    else
        hy_continuous(world, now.width, now.height, now.depth, now.flags);
    if (now.agents)
        hy_populate(world, 0, now.agents);
    else
        hy_populate_cells(world, 0);
}

static double coordinate(hy_agent *self, double extent) {
    bool torus = now.flags & HY_TORUS;
    const double edges[] = {0,          torus ? -1e-20 : 1e-20,  extent, nextafter(extent, 0),
                            extent / 2, fmin(now.radius, extent)};
    switch (extent > 0 ? now.arrangement : ON_ONE_POINT) {
    case ON_EDGES:
        return edges[hy_below(self, 6)];
    case ON_ONE_POINT:
        return extent / 3;
    case ON_LATTICE:
        return floor(hy_uniform(self, 0, extent));
    default:
        return hy_uniform(self, 0, extent);
    }
}

static void place(hy_agent *self) {
    if (!now.grid)
        *(hy_point *)hy_state(self) = (hy_point){coordinate(self, now.width), coordinate(self, now.height),
                                                 coordinate(self, now.depth)};
    else if (now.agents)
        hy_move_to(self,
                   now.arrangement == ON_ONE_POINT ? 0 : hy_below(self, (int64_t)(now.width * now.height)));
}

static hy_point position_of(hy_id id, const void *state) {
    if (!now.grid)
        return *(const hy_point *)state;
    pawn at = now.agents ? *(const pawn *)state : (pawn){(int)id % (int)now.width, (int)id / (int)now.width};
    return (hy_point){at.x, at.y, 0};
}

static double gap(double a, double b, double extent) {
    return now.flags & HY_TORUS ? fmin(fabs(a - b), extent - fabs(a - b)) : fabs(a - b);
}

/* In half cells across, a move is 2 along a row, or 1 and a row. */
static double hexagon_moves(hy_point a, hy_point b) {
    double halves = gap(2 * a.x + fmod(a.y, 2), 2 * b.x + fmod(b.y, 2), 2 * now.width),
           rows = gap(a.y, b.y, now.height);
    return rows + fmax(0, (halves - rows) / 2);
}

static double squared_distance(hy_point a, hy_point b) {
    double x = gap(a.x, b.x, now.width), y = gap(a.y, b.y, now.height), z = gap(a.z, b.z, now.depth);
    if (!now.grid)
        return x * x + y * y + z * z;
    double moves = now.flags & HY_HEXAGONS   ? hexagon_moves(a, b)
                   : now.flags & HY_FOUR_WAY ? x + y
                                             : fmax(x, y);
    return moves * moves;
}

static void check_offsets(hy_agent *self, hy_agents found) {
    hy_offsets to = hy_offsets_to(self, found);
    hy_point here = hy_position(self);
    const hy_id *ids = hy_ids(self, found);
    for (int i = 0; i < found.count; i++) {
        hy_point there = position_of(ids[i], hy_at(found, i));
        if (fabs(to.x[i]) != gap(here.x, there.x, now.width) ||
            fabs(to.y[i]) != gap(here.y, there.y, now.height) ||
            fabs(remainder(here.x + to.x[i] - there.x, now.width)) > 1e-9 ||
            (now.depth > 0 && fabs(to.z[i]) != gap(here.z, there.z, now.depth)))
            hy_fail(self, "the offset to %d is (%g, %g)", (int)ids[i], to.x[i], to.y[i]);
    }
}

static void check_within(hy_agent *self, const double *distances, int others) {
    hy_agents found = hy_neighbours(self, 0, now.radius);
    const hy_id *ids = hy_ids(self, found);
    int times[MOST] = {0};
    for (int i = 0; i < found.count; i++)
        times[ids[i]]++;
    for (int id = 0; id < others; id++)
        if (times[id] != (distances[id] <= now.radius * now.radius))
            hy_fail(self, "it found %d, which is %.17g away, %d times", id, sqrt(distances[id]), times[id]);
    check_offsets(self, found);
}

static void check_nearest(hy_agent *self, double *distances, int others, double radius) {
    hy_agents found = hy_nearest(self, 0, NEAREST, radius);
    check_offsets(self, found);
    for (int rank = 0; rank < NEAREST; rank++) {
        int best = -1;
        for (int id = 0; id < others; id++)
            if (distances[id] <= radius * radius && (best < 0 || distances[id] < distances[best]))
                best = id;
        if (best != (rank < found.count ? hy_ids(self, found)[rank] : -1))
            hy_fail(self, "its nearest number %d is not %d", rank, best);
        if (best >= 0)
            distances[best] = NAN;
    }
}

static void check_adjacent(hy_agent *self, const double *distances, int cells) {
    hy_cell around[8];
    int count = hy_adjacent(self, around), expected = 0;
    for (int cell = 0; cell < cells; cell++)
        expected += distances[cell] == 1;
    for (int i = 0; i < count; i++)
        if (distances[around[i]] != 1 || count != expected)
            hy_fail(self, "its %d adjacent cells are wrong", count);
}

static void look(hy_agent *self) {
    int others = (int)hy_founders(hy_world_of(self));
    double distances[MOST];
    for (int id = 0; id < others; id++)
        distances[id] = id == hy_id_of(self)
                            ? NAN
                            : squared_distance(hy_position(self), position_of(id, hy_read(self, id)));
    check_within(self, distances, others);
    if (!now.agents)
        check_adjacent(self, distances, others);
    check_nearest(self, distances, others, hy_id_of(self) % 2 ? now.radius : INFINITY);
    if (now.moving)
        place(self);
}

#define WATCHER(...)                                                                                         \
    {                                                                                                        \
        HY_MODEL("watcher"), .setup = setup, .types = {                                                      \
            {"watcher", __VA_ARGS__, .init = place, .update = look}                                          \
        }                                                                                                    \
    }
static const hy_model points = WATCHER(
                          sizeof(hy_point),
                          {{HY_FIELD(hy_point, x)}, {HY_FIELD(hy_point, y)}, {HY_FIELD(hy_point, z)}}),
                      pawns = WATCHER(sizeof(pawn), {{HY_FIELD(pawn, x)}, {HY_FIELD(pawn, y)}}),
                      cells = WATCHER(.size = 1);

/* Where changes race, nobody moves: brute force would not see what the query saw. */
static void check(scene what, uint64_t seed) {
    static const trial ways[] = {{.settings.threads = 1},
                                 {.settings.threads = 3},
                                 {.settings.threads = 1, .nodes = 3},
                                 {.settings = {STRATEGY_SEQUENTIAL, .order = ORDER_SHUFFLED}},
                                 {.settings = {STRATEGY_CONCURRENT, .threads = 2}},
                                 {.settings = {STRATEGY_ACTOR, .threads = 2}}};
    for (size_t i = 0; i < sizeof ways / sizeof *ways; i++) {
        trial run = ways[i];
        now = what;
        now.moving = run.settings.strategy <= STRATEGY_SEQUENTIAL;
        run.model = !now.grid ? &points : now.agents ? &pawns : &cells;
        run.seed = seed;
        run.settings.steps = now.moving && now.agents ? 3 : 1;
        run.may_fail = true;
        trial_result *result = trial_run(&run);
        if (result->end->ending != ENDED_STEPS)
            fail_msg(
                "seed %d, way %zu, grid %d, flags %u, %g by %g by %g, radius %g, %d agents arranged %d: %s",
                (int)seed, i, now.grid, now.flags, now.width, now.height, now.depth, now.radius, now.agents,
                now.arrangement, result->end->error.text);
        assert_int_equal(result->end->updates, run.settings.steps * result->rules->founders);
        trial_free(result);
    }
}

static void radii_of_half_once_and_twice_the_torus_find_each_once(void **state) {
    (void)state;
    static const double radii[] = {0, 3, 5, 10, 20, INFINITY};
    for (size_t i = 0; i < sizeof radii / sizeof *radii; i++)
        for (arrangement how = SCATTERED; how <= ON_LATTICE; how++) {
            check((scene){false, HY_TORUS, 10, 10, 0, radii[i], 60, how, .moving = true}, i);
            check((scene){false, 0, 10, 7, how % 2 ? 4 : 0, radii[i], 60, how, .moving = true}, i);
        }
}

static void tiny_grids_count_each_cell_once(void **state) {
    (void)state;
    static const int sizes[][2] = {{1, 1}, {1, 6}, {7, 1}, {2, 2}, {3, 4}};
    static const unsigned kinds[] = {0, HY_TORUS, HY_TORUS | HY_FOUR_WAY, HY_HEXAGONS,
                                     HY_TORUS | HY_HEXAGONS};
    for (int i = 0; i < 25; i++) {
        scene what = {true, kinds[i / 5], sizes[i % 5][0], sizes[i % 5][1], .radius = 1};
        if (what.flags == (HY_TORUS | HY_HEXAGONS) && sizes[i % 5][1] % 2)
            continue;
        check(what, 1);
        what.radius = 2 * what.height;
        check(what, 1);
        what.agents = 9;
        what.radius = 1;
        check(what, 1);
    }
}

static double draw(uint64_t seed, uint64_t what, double high) {
    return high * random_unit(random_at(seed, what, 0, 0).first);
}

static scene random_scene(uint64_t seed) {
    static const unsigned shapes[] = {0, HY_FOUR_WAY, HY_HEXAGONS};
    scene what = {.grid = seed % 2,
                  .flags = draw(seed, 0, 2) < 1 ? HY_TORUS : 0,
                  .width = 1 + draw(seed, 1, 19),
                  .height = 1 + draw(seed, 2, 18),
                  .radius = draw(seed, 3, 3) * draw(seed, 4, 4),
                  .agents = 1 + (int)draw(seed, 5, 200),
                  .arrangement = (arrangement)draw(seed, 6, 4)};
    if (!what.grid) {
        what.depth = seed % 3 ? 0 : 0.1 + draw(seed, 7, 10);
        return what;
    }
    what.flags |= shapes[seed % 3];
    what.width = floor(what.width);
    what.height = what.flags & HY_HEXAGONS ? 2 * ceil(what.height / 2) : floor(what.height);
    what.agents = draw(seed, 8, 2) < 1 ? what.agents : 0;
    return what;
}

static void random_scenes_agree_with_brute_force(void **state) {
    for (uint64_t seed = 0; seed < *(const uint64_t *)*state; seed++)
        check(random_scene(seed), seed);
}

int main(int argc, char **argv) {
    uint64_t scenes = argc > 1 ? strtoull(argv[1], NULL, 10) : 60;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(radii_of_half_once_and_twice_the_torus_find_each_once),
        cmocka_unit_test(tiny_grids_count_each_cell_once),
        cmocka_unit_test_prestate(random_scenes_agree_with_brute_force, &scenes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
