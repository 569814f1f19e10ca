/* Births, deaths and sleep. */
#include "tests/support/sketch.h"

static void divide(hy_agent *self) {
    probe_of(self)->a++;
    hy_id id;
    probe *child = hy_spawn(self, 0, &id);
    if (child->x != probe_of(self)->x || child->a != 0 || id < FIRST_NEWBORN)
        hy_fail(self, "its newborn does not start as it should");
    child->b = (double)hy_step(self);
}

static void a_newborn_first_acts_in_the_next_step(void **state) {
    trial_result *run = sketch_run((sketch){5, .update = divide}, way(state, 8));
    for (int step = 0; step <= 8; step++)
        assert_near(trial_metric(run, "count", step), 5 << step, 0);
    assert_int_equal(run->agent_count, 5 << 8);
    for (size_t i = 0; i < run->agent_count; i++) {
        const probe *one = run->agents[i].state;
        assert_near(one->a + one->b, 8, 0);
        assert_true(i == 0 || run->agents[i - 1].id < run->agents[i].id);
    }
    trial_free(run);
}

static void one_dies_at_birth(hy_agent *self) {
    if (hy_id_of(self) == 1)
        hy_die(self);
}

static void write_to_the_dead(hy_agent *self) {
    if (hy_id_of(self) == 2) {
        hy_die(self);
        return;
    }
    hy_send(self, 1, NULL, 0);
    if (hy_read(self, 1) || hy_type_of(self, 1) != -1)
        hy_fail(self, "it can read the dead");
}

static void the_dead_get_no_turns_and_no_messages(void **state) {
    trial_result *run =
        sketch_run((sketch){4, .init = one_dies_at_birth, .update = write_to_the_dead}, way(state, 5));
    assert_near(trial_metric(run, "count", 0), 3, 0);
    assert_int_equal(run->end->agents, 2);
    assert_int_equal(run->end->updates, 1 + 2 * 5);
    assert_int_equal(run->end->dropped, 2 * 5);
    assert_int_equal(run->end->pending, 0);
    trial_free(run);
}

static void note_step(hy_agent *self) {
    probe_of(self)->hidden = 100 * probe_of(self)->hidden + (double)hy_step(self);
}

static void nap(hy_agent *self) {
    note_step(self);
    hy_sleep_until(self, hy_step(self) + 10 + hy_id_of(self));
}

static void lie_in(hy_agent *self) { hy_sleep_until(self, 3); }

static void a_sleeper_wakes_at_its_step(void **state) {
    trial_result *run = sketch_run((sketch){2, .init = lie_in, .update = nap}, way(state, 24));
    assert_near(probe_after(run, 0)->hidden, 31323, 0);
    assert_near(probe_after(run, 1)->hidden, 314, 0);
    assert_int_equal(run->end->updates, 5);
    trial_free(run);
}

enum { BY_MESSAGE, BY_CHANGE, BY_CELL, SLEEPERS, WAKER = SLEEPERS };

static void spread_out(hy_agent *self) { hy_move_to(self, hy_cell_at(self, 0, 3 * hy_id_of(self))); }

/* The waker goes last, so that in fixed order too the sleepers notice a step later. */
static void wake_others(hy_agent *self) {
    probe_of(self)->hidden++;
    if (hy_step(self) == 4)
        hy_send(self, BY_MESSAGE, NULL, 0);
    if (hy_step(self) == 6)
        probe_of(self)->a = 1;
    if (hy_step(self) == 7 || hy_step(self) == 9)
        hy_layer_add(self, 0, 55, hy_step(self) == 9);
    if (hy_step(self) == 11)
        hy_die(self);
}

static void sleep_lightly(hy_agent *self) {
    if (hy_id_of(self) == WAKER) {
        wake_others(self);
        return;
    }
    note_step(self);
    if (hy_id_of(self) == BY_CHANGE)
        hy_watch(self, WAKER);
    if (hy_id_of(self) == BY_CELL)
        hy_watch_cell(self, 0, 55);
    hy_sleep_until(self, HY_FOREVER);
}

static void a_sleeper_wakes_for_a_message_or_a_visible_change(void **state) {
    trial_result *run =
        sketch_run((sketch){SLEEPERS + 1, .init = spread_out, .update = sleep_lightly}, way(state, 15));
    assert_near(probe_after(run, BY_MESSAGE)->hidden, 105, 0);
    assert_near(probe_after(run, BY_CHANGE)->hidden, 10712, 0);
    assert_near(probe_after(run, BY_CELL)->hidden, 110, 0);
    trial_free(run);
}

enum { RELAY = 40 };

/* All sleep, until the one in the middle sets off a chain of messages each way. */
static void pass_it_on(hy_agent *self) {
    hy_id id = hy_id_of(self);
    if (hy_step(self) > 1 && probe_of(self)->a == 0) {
        probe_of(self)->a = (double)hy_step(self);
        if (id >= RELAY / 2 && id + 1 < RELAY)
            hy_send(self, id + 1, NULL, 0);
        if (id <= RELAY / 2 && id > 0)
            hy_send(self, id - 1, NULL, 0);
    }
    hy_sleep_until(self, id == RELAY / 2 && hy_step(self) == 1 ? 3 : HY_FOREVER);
}

static void a_sleeper_woken_before_its_place_acts_in_that_step(void **state) {
    trial_result *run = sketch_run((sketch){RELAY, .update = pass_it_on}, way(state, RELAY));
    for (hy_id id = 0; id < RELAY; id++)
        assert_near(probe_after(run, id)->a, id < RELAY / 2 ? 3 + RELAY / 2 - (int)id : 3, 0);
    assert_int_equal(run->end->updates, 2 * RELAY);
    trial_free(run);
}

static bool dozing;

/* A wave runs down the ids, by turns through a watched agent, a watched cell and a message. */
static void await_wave(hy_agent *self) {
    probe *me = probe_of(self);
    hy_id id = hy_id_of(self);
    bool reached = id == 0       ? hy_step(self) == 3
                   : id % 3 == 0 ? me->hidden != 0
                   : id % 3 == 1 ? ((const probe *)hy_read(self, id - 1))->a != 0
                                 : hy_layer_at(self, 0, id - 1) != 0;
    if (reached && me->a == 0) {
        me->a = (double)hy_step(self);
        if (id % 3 == 1)
            hy_layer_add(self, 0, id, 1);
        else if (id % 3 == 2)
            hy_send(self, id + 1, NULL, 0);
    }
    if (!dozing || id == 0)
        return;
    if (id % 3 == 1)
        hy_watch(self, id - 1);
    else if (id % 3 == 2)
        hy_watch_cell(self, 0, id - 1);
    hy_sleep_until(self, HY_FOREVER);
}

static void note_message(hy_agent *self, const hy_message *message) {
    (void)message;
    probe_of(self)->hidden = 1;
}

static void sleeping_instead_of_polling_changes_only_the_cost(void **state) {
    sketch what = {RELAY, .update = await_wave, .receive = note_message};
    dozing = false;
    trial_result *polled = sketch_run(what, way(state, RELAY + 3));
    dozing = true;
    trial_result *slept = sketch_run(what, way(state, RELAY + 3));
    assert_true(trial_last(polled, "least") > 0);
    trial_assert_same(polled, slept, "asleep");
    assert_in_range(slept->end->updates, 0, 3 * RELAY + 3);
    trial_free(polled);
    trial_free(slept);
}

static void spill_or_watch(hy_agent *self) {
    if (hy_id_of(self) == 0) {
        hy_layer_add(self, 0, 55, 1);
        return;
    }
    hy_watch_cell(self, 0, 55);
    hy_sleep_until(self, HY_FOREVER);
}

static void mop_up(hy_agent *self) { *(double *)hy_state(self) = 0; }

/* The rule's reach makes nodes exchange the cells while the spill is there. */
static void a_change_that_the_phase_undoes_wakes_nobody(void **state) {
    trial_result *run = sketch_run(
        (sketch){RELAY, .update = spill_or_watch, .layer = {.rule = mop_up, .reach = 1}}, way(state, 10));
    assert_int_equal(run->end->updates, 10 + RELAY - 1);
    trial_free(run);
}

int main(void) {
    static const trial by_request = {.settings = {.threads = 1, .sync = SYNC_REQUESTS}, .nodes = 3};
    const struct CMUnitTest tests[] = {
        TEST_EVERY_WAY(a_newborn_first_acts_in_the_next_step),
        TEST_EVERY_WAY(the_dead_get_no_turns_and_no_messages),
        TEST_EVERY_WAY(a_sleeper_wakes_at_its_step),
        TEST_PARALLEL(a_sleeper_wakes_for_a_message_or_a_visible_change),
        TEST_WAY(a_sleeper_wakes_for_a_message_or_a_visible_change, in_sequence),
        TEST_WAY(a_sleeper_woken_before_its_place_acts_in_that_step, in_sequence),
        TEST_REPEATABLE(sleeping_instead_of_polling_changes_only_the_cost),
        TEST_PARALLEL(a_change_that_the_phase_undoes_wakes_nobody),
        TEST_WAY(a_change_that_the_phase_undoes_wakes_nobody, by_request),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
