/* A model that breaks a rule fails the run with a message that names the agent, under every strategy. */
#include "examples/bundled.h"
#include "tests/support/sketch.h"

enum { CULPRIT = 7 };

static void (*crime)(hy_agent *self);

static void line_up(hy_agent *self) { hy_move_to(self, hy_cell_at(self, hy_id_of(self), 5)); }

static void commit_crime(hy_agent *self) {
    if (hy_id_of(self) == CULPRIT && hy_step(self) == 2)
        crime(self);
}

static void assert_caught(void **state, sketch what, void (*act)(hy_agent *), const char *text) {
    trial how = way(state, 4);
    how.may_fail = true;
    crime = act;
    what.agents = 10;
    what.init = line_up;
    what.update = what.settle ? NULL : commit_crime;
    trial_result *run = sketch_run(what, how);
    if (!strstr(run->end->error.text, "probe 7, step 2"))
        fail_msg("for \"%s\" the culprit is not named in \"%s\"", text, run->end->error.text);
    assert_int_equal(run->end->error.kind, FAULT_RUN);
    trial_assert_fails(run, text);
}

static void declare_bounds(hy_world *world) {
    hy_bound_speed(world, 0, 1);
    hy_bound_range(world, 0, 0, 2);
    hy_bound_range(world, 0, HY_CELLS, 1);
}

static void run_fast(hy_agent *self) { probe_of(self)->y += 2; }
static void look_far(hy_agent *self) { hy_neighbours(self, 0, 3); }
static void read_far(hy_agent *self) { hy_read(self, 0); }
static void send_far(hy_agent *self) { hy_send(self, 0, NULL, 0); }
static void link_far(hy_agent *self) { hy_link(self, 0, 1); }
static void claim_far(hy_agent *self) { hy_claim_agent(self, 0); }
static void bear_far(hy_agent *self) { ((probe *)hy_spawn(self, 0, NULL))->x = 0; }
static void add_far(hy_agent *self) { hy_layer_add(self, 0, 0, 1); }

static void step_and_look(hy_agent *self) {
    probe_of(self)->x++;
    hy_neighbours(self, 0, 2);
}

static void broken_bounds_are_errors(void **state) {
    void (*const reaches[])(hy_agent *) = {look_far, step_and_look, read_far, send_far,
                                           link_far, claim_far,     bear_far, add_far};
    assert_caught(state, (sketch){.setup = declare_bounds}, run_fast, "declared speed of 1");
    for (size_t i = 0; i < sizeof reaches / sizeof *reaches; i++)
        assert_caught(state, (sketch){.setup = declare_bounds}, reaches[i], "declared range");
}

static void leave_world(hy_agent *self) { probe_of(self)->y = 10; }
static void bear_here(hy_agent *self) { hy_spawn(self, 0, NULL); }
static void claim_self(hy_agent *self) { hy_claim_agent(self, CULPRIT); }
static void claim_corner(hy_agent *self) { hy_claim_move(self, 0); }
static void read_no_cell(hy_agent *self) { hy_layer_at(self, 0, HY_NOWHERE); }
static void read_no_layer(hy_agent *self) { hy_layer_at(self, 1, 0); }
static void seek_no_type(hy_agent *self) { hy_neighbours(self, 1, 1); }
static void seek_no_radius(hy_agent *self) { hy_neighbours(self, 0, NAN); }
static void send_to_nobody(hy_agent *self) { hy_send(self, HY_NOBODY, NULL, 0); }
static void tally_a_count(hy_agent *self) { hy_tally(self, 1, 1); }
static void ask_too_early(hy_agent *self) { hy_won(self, 0); }
static void read_metric(hy_agent *self) { hy_measured(hy_world_of(self), 0); }
static void draw_for_world(hy_agent *self) { hy_world_random((hy_world *)hy_world_of(self)); }
static void populate_late(hy_agent *self) { hy_populate((hy_world *)hy_world_of(self), 0, 1); }
static void choose_from_nothing(hy_agent *self) { hy_below(self, 0); }
static void give_up(hy_agent *self) { hy_fail(self, "%d%% wrong", 100); }

static void send_too_much(hy_agent *self) {
    static char much[(1 << 20) + 1];
    hy_send(self, 0, much, sizeof much);
}

static void misuse_is_an_error(void **state) {
    static const struct {
        void (*act)(hy_agent *);
        const char *text;
    } cases[] = {{leave_world, "outside the world"},
                 {claim_self, "claimed itself"},
                 {claim_corner, "HY_EXCLUSIVE"},
                 {read_no_cell, "HY_NOWHERE"},
                 {read_no_layer, "no layer 1"},
                 {seek_no_type, "not a type"},
                 {seek_no_radius, "radius"},
                 {send_to_nobody, "not an id"},
                 {tally_a_count, "HY_TOTAL"},
                 {ask_too_early, "hy_won"},
                 {read_metric, "hy_measured"},
                 {draw_for_world, "hy_world_random"},
                 {populate_late, "for setup alone"},
                 {choose_from_nothing, "hy_below"},
                 {give_up, "100% wrong"},
                 {send_too_much, "1 MB"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_caught(state, (sketch){0}, cases[i].act, cases[i].text);
    assert_caught(state, (sketch){.settle = commit_crime}, claim_far, "cannot be called in settle");
}

static void an_exclusive_grid_needs_claims(void **state) {
    assert_caught(state, (sketch){.grid_flags = HY_EXCLUSIVE}, run_fast, "hy_claim_move");
    assert_caught(state, (sketch){.grid_flags = HY_EXCLUSIVE}, bear_here, "hy_claim_room");
}

static void set_own_cell(hy_agent *self) { hy_layer_set(self, 0, hy_here(self), 1); }
static void set_corner(hy_agent *self) { hy_layer_set(self, 0, 0, 1); }

static void only_the_owner_sets_a_cell(void **state) {
    assert_caught(state, (sketch){0}, set_own_cell, "does not own");
    assert_caught(state, (sketch){.grid_flags = HY_EXCLUSIVE}, set_corner, "does not own");
}

static void founders_cannot_share_an_exclusive_cell(void **state) {
    trial how = way(state, 1);
    how.may_fail = true;
    trial_assert_fails(sketch_run((sketch){101, .grid_flags = HY_EXCLUSIVE}, how), "101");
    how.agents_text = "id,x,y\n4,1,1\n5,2,2\n9,1,1\n";
    trial_assert_fails(sketch_run((sketch){.grid_flags = HY_EXCLUSIVE}, how), "cell");
}

static void unlink_first(hy_agent *self) { hy_unlink(self, 0); }

static void founders_cannot_unlink(void **state) {
    trial how = way(state, 1);
    how.may_fail = true;
    trial_assert_fails(sketch_run((sketch){2, .init = unlink_first}, how),
                       "hy_unlink cannot be called in init");
}

static void read_two_away(hy_agent *self) { hy_layer_at(self, 0, hy_here(self) == 2 ? 0 : hy_here(self)); }

static void a_rule_cannot_read_past_its_reach(void **state) {
    trial how = way(state, 1);
    how.may_fail = true;
    trial_assert_fails(sketch_run((sketch){1, .layer = {.rule = read_two_away, .reach = 1}}, how),
                       "layer soil, cell 2, step 1");
}

static void make_plane(hy_world *world, const void *given) {
    (void)given;
    hy_continuous(world, 10, 10, 0, HY_TORUS);
    hy_populate(world, 0, 10);
}

static void lose_position(hy_agent *self) { ((hy_point *)hy_state(self))->y = NAN; }

static void a_position_that_is_not_a_number_is_an_error(void **state) {
    static const hy_model model = {HY_MODEL("lost"), .setup = make_plane,
                                   .types = {{"point",
                                              sizeof(hy_point),
                                              {{HY_FIELD(hy_point, x)}, {HY_FIELD(hy_point, y)}},
                                              .update = commit_crime}}};
    trial how = way(state, 3);
    how.model = &model;
    how.may_fail = true;
    crime = lose_position;
    trial_assert_fails(trial_run(&how), "point 7, step 2");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST_EVERY_WAY(broken_bounds_are_errors),
        TEST_EVERY_WAY(misuse_is_an_error),
        TEST_EVERY_WAY(an_exclusive_grid_needs_claims),
        TEST_PARALLEL(only_the_owner_sets_a_cell),
        TEST_EVERY_WAY(founders_cannot_share_an_exclusive_cell),
        TEST_EVERY_WAY(founders_cannot_unlink),
        TEST_EVERY_WAY(a_rule_cannot_read_past_its_reach),
        TEST_EVERY_WAY(a_position_that_is_not_a_number_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
