/* Claims: one winner, and no favourite. */
#include "tests/support/sketch.h"

enum { RIVALS = 8, ROUNDS = 2000 };

/* Down a column, so that threads and nodes each get some. Agent 0 is the prize where one is needed. */
static void line_up(hy_agent *self) { hy_move_to(self, hy_cell_at(self, 0, hy_id_of(self))); }

static void count_win(hy_agent *self) {
    probe_of(self)->a += hy_won(self, 0);
    probe_of(self)->hidden += hy_won(self, 0) && probe_of(self)->b == (double)hy_step(self) - 1;
    if (hy_won(self, 0))
        probe_of(self)->b = (double)hy_step(self);
}

/* Chi-squared with 7 degrees of freedom passes 30 once in 10,000 times. A winner wins again one time in 8. */
static void assert_fair(trial_result *run, hy_id first) {
    double chi_squared = 0, repeats = 0, share = (double)ROUNDS / RIVALS;
    for (hy_id id = first; id < first + RIVALS; id++) {
        chi_squared += pow(probe_after(run, id)->a - share, 2) / share;
        repeats += probe_after(run, id)->hidden;
    }
    assert_near(trial_last(run, "sum"), ROUNDS, 0);
    assert_near(chi_squared, 0, 30);
    assert_near(repeats, share, 5 * sqrt(share));
    trial_free(run);
}

static void claim_value(hy_agent *self) {
    hy_claim_value(self, 0, 55, (double)hy_step(self) - 1, (double)hy_step(self));
}

static void a_value_goes_to_each_as_often(void **state) {
    assert_fair(sketch_run((sketch){RIVALS, .init = line_up, .update = claim_value, .settle = count_win},
                           way(state, ROUNDS)),
                0);
}

static void claim_prize(hy_agent *self) {
    if (hy_id_of(self) != 0)
        hy_claim_agent(self, 0);
}

static void survive(hy_agent *self, hy_id winner) { hy_tally(self, SKETCH_TOTAL, winner > 0); }

static void an_agent_goes_to_each_as_often(void **state) {
    trial_result *run = sketch_run(
        (sketch){RIVALS + 1, .init = line_up, .update = claim_prize, .settle = count_win, .claimed = survive},
        way(state, ROUNDS));
    assert_near(trial_last(run, "total"), ROUNDS, 0);
    assert_fair(run, 1);
}

static void claim_dying_prize(hy_agent *self) {
    if (hy_id_of(self) == 0)
        hy_die(self);
    claim_prize(self);
}

static void an_agent_that_dies_in_the_phase_is_won_but_not_claimed(void **state) {
    trial_result *run = sketch_run((sketch){RIVALS + 1, .init = line_up, .update = claim_dying_prize,
                                            .settle = count_win, .claimed = survive},
                                   way(state, 2));
    assert_near(trial_last(run, "sum"), 1, 0);
    assert_near(trial_last(run, "total"), 0, 0);
    trial_free(run);
}

static void claim_room(hy_agent *self) { hy_claim_room(self, 55); }

static void a_room_goes_to_each_as_often(void **state) {
    assert_fair(sketch_run((sketch){RIVALS, .grid_flags = HY_EXCLUSIVE, .init = line_up, .update = claim_room,
                                    .settle = count_win},
                           way(state, ROUNDS)),
                0);
}

static void fixed_order_favours_the_first(void **state) {
    trial_result *run =
        sketch_run((sketch){RIVALS, .update = claim_value, .settle = count_win}, way(state, 20));
    assert_near(probe_after(run, 0)->a, 20, 0);
    trial_free(run);
}

enum { DUELS = 3000 };

/* Each duel is between the top row and the bottom one, and between a low id and a high one. */
static void face_off(hy_agent *self) {
    hy_move_to(self, hy_cell_at(self, hy_id_of(self) % DUELS, hy_id_of(self) < DUELS ? 0 : 9));
}

static void claim_middle(hy_agent *self) { hy_claim_move(self, hy_cell_at(self, probe_of(self)->x, 5)); }

static void note_side(hy_agent *self) {
    probe_of(self)->a = hy_won(self, 0);
    hy_tally(self, SKETCH_TOTAL, hy_won(self, 0) && hy_id_of(self) < DUELS);
    if (hy_won(self, 0) != (probe_of(self)->y == 5))
        hy_fail(self, "it is not where its claim says");
}

static trial_result *duel(void **state) {
    return sketch_run((sketch){2 * DUELS, DUELS, .grid_flags = HY_EXCLUSIVE, .init = face_off,
                               .update = claim_middle, .settle = note_side},
                      way(state, 1));
}

static void exactly_one_moves_into_a_cell(void **state) {
    trial_result *run = duel(state);
    for (hy_id id = 0; id < DUELS; id++)
        assert_near(probe_after(run, id)->a + probe_after(run, id + DUELS)->a, 1, 0);
    trial_free(run);
}

static void neither_side_of_the_world_is_favoured(void **state) {
    trial_result *run = duel(state);
    assert_near(trial_last(run, "total"), DUELS / 2.0, 2.5 * sqrt(DUELS));
    trial_free(run);
}

static void claim_the_impossible(hy_agent *self) {
    hy_claim_value(self, 0, 3, 1, 2);
    hy_claim_agent(self, 1000);
    hy_claim_move(self, hy_cell_at(self, 0, (hy_id_of(self) + 1) % RIVALS));
}

static void count_all_wins(hy_agent *self) {
    for (int claim = 0; claim <= 3; claim++)
        probe_of(self)->a += hy_won(self, claim);
    hy_tally(self, SKETCH_TOTAL, hy_claims(self));
}

static void nobody_wins_what_is_not_there(void **state) {
    trial_result *run = sketch_run((sketch){RIVALS, .grid_flags = HY_EXCLUSIVE, .init = line_up,
                                            .update = claim_the_impossible, .settle = count_all_wins},
                                   way(state, 2));
    assert_near(trial_last(run, "total"), 2 * 3 * RIVALS, 0);
    assert_near(trial_last(run, "sum") + trial_last(run, "layer"), 0, 0);
    trial_free(run);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST_PARALLEL(a_value_goes_to_each_as_often),
        TEST_WAY(a_value_goes_to_each_as_often, shuffled),
        TEST_PARALLEL(an_agent_goes_to_each_as_often),
        TEST_PARALLEL(an_agent_that_dies_in_the_phase_is_won_but_not_claimed),
        TEST_PARALLEL(a_room_goes_to_each_as_often),
        TEST_WAY(fixed_order_favours_the_first, in_sequence),
        TEST_EVERY_WAY(exactly_one_moves_into_a_cell),
        TEST_PARALLEL(neither_side_of_the_world_is_favoured),
        TEST_WAY(neither_side_of_the_world_is_favoured, shuffled),
        TEST_WAY(neither_side_of_the_world_is_favoured, concurrently),
        TEST_WAY(neither_side_of_the_world_is_favoured, as_actors),
        TEST_EVERY_WAY(nobody_wins_what_is_not_there),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
