/* What hyla/event.h promises, on scripts whose outcome is worked by hand. */
#include "runtime/clock.h"
#include "tests/support/trial.h"

#include <sched.h>
#include <stdatomic.h>

typedef struct {
    int64_t log; /* the labels of its events, as decimal digits */
    int64_t seen;
} actor;

/* The script under test. Label 0 is the start. */
static void (*script)(hy_agent *self, actor *me, int label);

static void at(hy_agent *self, hy_id to, double delay, int label) {
    hy_schedule(self, to, delay, &label, sizeof label);
}

static void start(hy_agent *self) { script(self, hy_state(self), 0); }

static void receive(hy_agent *self, const hy_message *message) {
    actor *me = hy_state(self);
    me->log = me->log % 100000000000000000 * 10 + *(const int *)message->data;
    hy_tally(self, 0, 1);
    script(self, me, *(const int *)message->data);
}

static void setup(hy_world *world, const void *params) {
    (void)params;
    hy_populate(world, 0, 4);
}

static const hy_model stage_play = {HY_MODEL("play"), .events = true, .setup = setup,
                                    .types = {{HY_TYPE(actor), .start = start, .receive = receive,
                                               .fields = {{HY_FIELD(actor, log)}, {HY_FIELD(actor, seen)}}}},
                                    .metrics = {{"events", HY_TOTAL}, {"seen", HY_SUM, .field = "seen"}}};

static trial staging(int threads) {
    return (trial){.model = &stage_play,
                   .may_fail = true,
                   .settings = {.strategy = STRATEGY_EVENT,
                                .steps = 5,
                                .threads = threads,
                                .schedule = threads == 1 ? SCHEDULE_SERIAL : SCHEDULE_OPTIMISTIC,
                                .balance = BALANCE_ROUND_ROBIN}};
}

static trial_result *play(void (*chosen)(hy_agent *, actor *, int), int threads) {
    script = chosen;
    trial what = staging(threads);
    return trial_run(&what);
}

static const actor *cast(const trial_result *run, hy_id id) {
    assert_string_equal(run->end->error.text, "");
    return trial_agent(run, id)->state;
}

#define ON_EACH_ENGINE(run, chosen)                                                                          \
    for (int threads = 1; threads <= 4; threads *= 2)                                                        \
        for (trial_result *run = play(chosen, threads); run; trial_free(run), run = NULL)

static void ties(hy_agent *self, actor *me, int label) {
    (void)me;
    hy_id id = hy_id_of(self);
    if (label == 0 && id == 3) {
        at(self, 0, 1, 3);
        at(self, 0, 1, 4);
        at(self, 0, 0.5, 1);
    }
    if (label == 0 && id == 1) {
        at(self, 0, 1.25, 8);
        at(self, 1, 1, 9);
        at(self, 0, 1, 2);
    }
    if (label == 9)
        hy_send(self, 0, &(int){6}, sizeof(int));
    if (label == 4)
        at(self, 0, 1e-300, 5); /* too little to move the time */
    if (label == 5)
        at(self, 0, 0, 7);
}

static void ties_go_by_generation_then_sender_then_sending(void **state) {
    (void)state;
    ON_EACH_ENGINE(run, ties) {
        assert_int_equal(cast(run, 0)->log, 12345678);
        assert_near(trial_metric(run, "events", 0), 0, 0);
        assert_near(trial_metric(run, "events", 1), 8, 0);
        assert_near(trial_metric(run, "events", 2), 9, 0);
        assert_int_equal(run->end->committed, 9);
    }
}

static void clocks(hy_agent *self, actor *me, int label) {
    const double times[] = {0, 1, 1.5, 5.001};
    if (label == 0)
        at(self, hy_id_of(self), times[hy_id_of(self)], 1);
    else
        me->seen = hy_step(self) * 100 + (int64_t)(hy_time(self) * 10);
}

static void a_step_ends_at_its_whole_time(void **state) {
    (void)state;
    ON_EACH_ENGINE(run, clocks) {
        assert_near(trial_metric(run, "seen", 0), 0, 0);
        assert_near(trial_metric(run, "seen", 1), 100 + 110, 0);
        assert_near(trial_metric(run, "seen", 5), 100 + 110 + 215, 0);
        assert_int_equal(run->end->pending, 1);
    }
}

static void draws(hy_agent *self, actor *me, int label) {
    int64_t bits = (int64_t)(hy_random_bits(self) >> 20);
    if (bits == me->seen)
        hy_fail(self, "the same draw twice");
    me->seen = bits;
    if (label < 5)
        at(self, hy_id_of(self), 0, label + 1);
}

static void events_at_one_time_draw_different_numbers(void **state) {
    (void)state;
    ON_EACH_ENGINE(run, draws) { assert_int_equal(cast(run, 2)->log, 12345); }
}

static int64_t value_of(hy_agent *self, hy_id person) {
    return *(const int64_t *)hy_person_read(self, person);
}

static void append(hy_agent *self, hy_id person, int64_t digit) {
    hy_person_write(self, person, 0, &(int64_t){value_of(self, person) * 10 + digit}, sizeof digit);
}

/* Person 0 is made by region 0 and shared with 1, moves to 2, is shared with 1 and 3, and ends. */
static void life_course(hy_agent *self, actor *me, int label) {
    if (label == 0 && hy_id_of(self) == 0) {
        hy_share(self, hy_person_new(self, 8), 1);
        hy_share(self, 0, 1);
        at(self, 1, 0, 1);
        at(self, 0, 0.2, 2);
        at(self, 1, 0.3, 3);
        at(self, 3, 1.5, 5);
        at(self, 1, 1.5, 3);
        at(self, 2, 2, 6);
        at(self, 3, 2.5, 3);
    } else if (label == 1 || label == 5) {
        append(self, hy_guest(self, 0), hy_guest_count(self) + hy_person_home(self, 0));
    } else if (label == 2) {
        append(self, hy_resident(self, 0), 2);
        hy_migrate(self, 0, 2, 1, &(int){4}, sizeof(int));
        me->seen = 10 + hy_resident_count(self);
    } else if (label == 3) {
        me->seen += 10 + hy_guest_count(self) + (hy_person_home(self, 0) != HY_NOBODY);
    } else if (label == 4) {
        hy_share(self, 0, 1);
        hy_share(self, 0, 3);
        hy_unshare(self, 0, 1);
    } else if (label == 6) {
        me->seen = value_of(self, 0);
        hy_person_remove(self, 0);
    }
}

static void people_are_shared_in_place_and_stale_shares_end(void **state) {
    (void)state;
    ON_EACH_ENGINE(run, life_course) {
        assert_int_equal(cast(run, 2)->seen, 123);
        assert_int_equal(cast(run, 0)->seen, 10);
        assert_int_equal(cast(run, 1)->seen, 20);
        assert_int_equal(cast(run, 3)->seen, 10);
        assert_int_equal(run->end->committed, 8);
    }
}

static void endings(hy_agent *self, actor *me, int label) {
    (void)me;
    if (label == 0)
        at(self, hy_id_of(self), 0.75, 1);
    else
        at(self, hy_id_of(self), 1, 1);
    if (label && hy_id_of(self) == 1)
        hy_die(self);
    if (hy_time(self) > 2 && hy_id_of(self) == 2)
        hy_stop(self);
}

static void the_dead_get_no_events_and_a_stop_ends_its_step(void **state) {
    (void)state;
    ON_EACH_ENGINE(run, endings) {
        assert_int_equal(cast(run, 3)->log, 111);
        assert_null(trial_agent(run, 1));
        assert_int_equal(run->end->steps, 3);
        assert_int_equal(run->end->ending, ENDED_CONDITION);
        assert_int_equal(run->end->dropped, 1);
    }
}

static void agents_from_a_file_start_too(void **state) {
    (void)state;
    script = endings;
    trial what = staging(2);
    what.agents_text = "id,log\n70,4\n900,5\n";
    trial_result *run = trial_run(&what);
    assert_int_equal(cast(run, 70)->log, 411111);
    assert_int_equal(cast(run, 900)->log, 511111);
    trial_free(run);
}

/* ---- Speculation, forced: agent 0 holds its thread until agent 1 has run ahead ---- */

static atomic_bool ran_ahead;
static enum { FAILS, STOPS, WRITES } rashness;

static void be_rash(hy_agent *self, actor *me) {
    me->seen = 1000;
    hy_tally(self, 0, 1000);
    at(self, 2, 0.5, 9);
    append(self, 0, 9);
    hy_person_new(self, 100);
    ran_ahead = true;
    if (rashness == FAILS)
        hy_fail(self, "too soon");
    if (rashness == STOPS)
        hy_stop(self);
}

static void race(hy_agent *self, actor *me, int label) {
    if (label == 0 && hy_id_of(self) == 0) {
        hy_share(self, hy_person_new(self, 8), 1);
        at(self, 0, 0.5, 1);
        at(self, 1, 0.5001, 3);
        at(self, 0, 3, 4);
    } else if (label == 1) {
        for (int64_t end = clock_after(20 * SECOND); !ran_ahead && clock_now() < end;)
            sched_yield();
        if (rashness == WRITES)
            append(self, 0, 1);
        else
            at(self, 1, 0, 2);
    } else if (label == 3 && me->log == 3 && value_of(self, 0) == 0) {
        be_rash(self, me);
    } else if (label) {
        me->seen = value_of(self, 0) + hy_resident_count(self);
    }
}

static void nothing_of_an_event_that_was_rolled_back_is_seen(void **state) {
    (void)state;
    for (rashness = FAILS; rashness <= WRITES; rashness++) {
        ran_ahead = false;
        trial_result *run = play(race, 2);
        assert_true(ran_ahead);
        assert_true(run->end->rolled_back > 0);
        assert_int_equal(cast(run, 1)->log, rashness == WRITES ? 3 : 23);
        assert_int_equal(cast(run, 1)->seen, rashness == WRITES);
        assert_int_equal(cast(run, 0)->seen, 1 + (rashness == WRITES));
        assert_int_equal(cast(run, 2)->log, 0);
        assert_int_equal(run->end->steps, 5);
        assert_near(trial_last(run, "events"), rashness == WRITES ? 3 : 4, 0);
        trial_free(run);
    }
}

static void all_fail(hy_agent *self, actor *me, int label) {
    (void)me;
    if (label)
        hy_fail(self, "at %g", hy_time(self));
    at(self, hy_id_of(self), 1.503 - 0.001 * (double)hy_id_of(self), 1);
}

static void the_earliest_failure_is_the_one_reported(void **state) {
    (void)state;
    for (int threads = 1; threads <= 4; threads++)
        trial_assert_fails(play(all_fail, threads), "actor 3, step 2: at 1.5");
}

/* ---- Misuse ---- */

#define MISUSES(X)                                                                                           \
    X(at(self, 4, 1, 1), "hy_schedule: there is no agent 4")                                                 \
    X(at(self, 0, -1, 1), "finite and not negative, not -1")                                                 \
    X(at(self, 0, NAN, 1), "finite and not negative")                                                        \
    X(at(self, 0, INFINITY, 1), "finite and not negative")                                                   \
    X(hy_schedule(self, 0, 1, "", 2 << 20), "at most 1 MB")                                                  \
    X(hy_schedule(self, 0, 1, NULL, 1), "not NULL")                                                          \
    X(hy_read(self, 0), "cannot look at other agents")                                                       \
    X(hy_sleep_until(self, 9), "cannot sleep or watch")                                                      \
    X(hy_spawn(self, 0, NULL), "no births or claims")                                                        \
    X(hy_person_new(self, SIZE_MAX), "at most 16 MB")                                                        \
    X(hy_resident(self, 1), "no index 1 among 1")                                                            \
    X(hy_guest(self, -1), "no index -1 among 1")                                                             \
    X(hy_person_read(self, 2), "person 2 is neither a resident nor a guest")                                 \
    X(hy_person_write(self, 1, 7, "ab", 2), "cannot put 2 bytes at 7 in person 1, who has 8")                \
    X(hy_person_write(self, 1, SIZE_MAX, "ab", 2), "cannot put 2 bytes")                                     \
    X(hy_migrate(self, 0, 2, 1, NULL, 0), "hy_migrate: person 0 does not live here")                         \
    X(hy_share(self, 0, 2), "hy_share: person 0 does not live here")                                         \
    X(hy_person_remove(self, 0), "does not live here")                                                       \
    X(hy_die(self), "cannot die with 1 residents")                                                           \
    X(hy_migrate(self, 1, 3, 1, NULL, 0), "person 1 has migrated to this region, which is dead")             \
    X(at(self, 1, 0, 1), "time stands still at 0.5")

static int chosen_misuse;

static void misuse(hy_agent *self, actor *me, int label) {
    (void)me;
    int number = 0;
    if (label == 0 && hy_id_of(self) == 3) {
        at(self, 1, 0.5, 1);
        hy_die(self);
    } else if (label == 0) {
        hy_share(self, hy_person_new(self, 8), hy_id_of(self) + 1);
    }
#define COMMIT(call, text)                                                                                   \
    if (label && number++ == chosen_misuse)                                                                  \
        call;
    MISUSES(COMMIT)
}

static void misuse_fails_the_run_with_its_cause(void **state) {
    (void)state;
#define TEXT(call, text) text,
    const char *texts[] = {MISUSES(TEXT)};
    for (chosen_misuse = 0; chosen_misuse < (int)(sizeof texts / sizeof *texts); chosen_misuse++)
        for (int threads = 1; threads <= 2; threads++)
            trial_assert_fails(play(misuse, threads), texts[chosen_misuse]);
}

static void setup_network(hy_world *world, const void *params) {
    setup(world, params);
    hy_network(world, 0);
}

static void models_that_mix_steps_and_events_are_refused(void **state) {
    (void)state;
    static hy_model model;
    trial what = staging(1);
    what.model = &model;
    script = clocks;
    model = stage_play;
    what.settings.time_offset = 0.5;
    trial_assert_fails(trial_run(&what), "leave time_offset out");
    what.settings.time_offset = 0;
    model.types[0].update = start;
    trial_assert_fails(trial_run(&what), "has `update`, which the event strategy never calls");
    model = stage_play;
    model.layers[0].name = "grass";
    trial_assert_fails(trial_run(&what), "layer");
    model = stage_play;
    model.setup = setup_network;
    trial_assert_fails(trial_run(&what), "has no links");
    model = stage_play;
    model.events = false;
    what.settings = (run_settings){.steps = 1};
    trial_assert_fails(trial_run(&what), "needs .events = true");
    model.types[0] = (hy_type){HY_TYPE(actor), .fields = {{HY_FIELD(actor, seen)}}, .init = start};
    trial_assert_fails(trial_run(&what), "hy_schedule is for the event strategy");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ties_go_by_generation_then_sender_then_sending),
        cmocka_unit_test(a_step_ends_at_its_whole_time),
        cmocka_unit_test(events_at_one_time_draw_different_numbers),
        cmocka_unit_test(people_are_shared_in_place_and_stale_shares_end),
        cmocka_unit_test(the_dead_get_no_events_and_a_stop_ends_its_step),
        cmocka_unit_test(agents_from_a_file_start_too),
        cmocka_unit_test(nothing_of_an_event_that_was_rolled_back_is_seen),
        cmocka_unit_test(the_earliest_failure_is_the_one_reported),
        cmocka_unit_test(misuse_fails_the_run_with_its_cause),
        cmocka_unit_test(models_that_mix_steps_and_events_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
