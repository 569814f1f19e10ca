/* Frames, checkpoints and stops that come while agents are at different steps. */
#include "tests/coordinator/horizon/plans.h"

enum { LEAD = 30 };

typedef struct {
    int32_t order; /* given once a frame has shown agents at different steps */
    bool begun, given, live;
    int nodes, ends;
    int64_t closed, least, most; /* of the frame now coming */
    int64_t gap;                 /* the widest in any */
    bool behind;                 /* an agent was shown before the step that all had completed */
    const schema *rules;
} viewer;

static void read_piece(viewer *view, const piece *one) {
    agent_record agent;
    for (size_t at = 0; one->kind == PIECE_AGENTS && piece_next_agent(view->rules, one, &at, &agent);) {
        view->least = agent.step < view->least ? agent.step : view->least;
        view->most = agent.step > view->most ? agent.step : view->most;
    }
}

static void ask(viewer *view, hy_actor *self, hy_address lead) {
    view->begun = true;
    view->ends = 0;
    view->least = INT64_MAX;
    view->most = 0;
    hy_actor_send(self, lead, MAIL_WANT_FRAME, &(frame_wish){.whole = true}, sizeof(frame_wish));
}

static void end_frame(viewer *view, hy_actor *self, hy_address lead) {
    view->behind |= view->least < view->closed;
    view->gap = view->most - view->least > view->gap ? view->most - view->least : view->gap;
    if (view->gap > 1 && !view->given)
        view->given = hy_actor_send(self, lead, view->order, NULL, 0);
    ask(view, self, lead);
}

static void watch_run(void *context, hy_actor *self, hy_address lead, const hy_mail *mail) {
    viewer *view = context;
    const frame_mark *mark = mail->data;
    if (!view->begun) {
        ask(view, self, lead);
    } else if (mail->kind == MAIL_FRAME_START) {
        view->live = mark->purpose == FRAME_LIVE;
        view->closed = mark->step;
    } else if (mail->kind == MAIL_PIECE && view->live) {
        read_piece(view, mail->data);
    } else if (mail->kind == MAIL_FRAME_END && view->live && ++view->ends == view->nodes) {
        end_frame(view, self, lead);
    }
}

/* With no reach nobody mates, so the goal stays as far ahead as it may, and the order always comes in time.
 */
static trial endless(int nodes, policy kind) {
    return (trial){
        .model = trial_model("treefrogs"),
        .params = "reach=0 goal=3",
        .seed = 5,
        .settings = {.steps = INT32_MAX, .schedule = SCHEDULE_HORIZON, .policy = kind, .max_lead = LEAD},
        .nodes = nodes,
        .jitter = 100000};
}

static trial_result *run_until(trial what, int32_t order) {
    trial empty = what;
    empty.settings.steps = 0;
    trial_result *start = trial_run(&empty);
    viewer view = {.order = order, .nodes = what.nodes, .rules = start->rules};
    what.watcher = watch_run;
    what.watcher_context = &view;
    what.checkpoints = true;
    trial_result *run = trial_run(&what);
    assert_in_range(view.gap, 2, LEAD);
    assert_false(view.behind);
    trial_free(start);
    return run;
}

static void a_stop_brings_all_agents_to_one_step(void **state) {
    (void)state;
    for (int nodes = 1; nodes <= 4; nodes++) {
        trial what = endless(nodes, nodes % 2 ? POLICY_AUTO : POLICY_GOAL);
        trial_result *run = run_until(what, MAIL_STOP);
        assert_int_equal(run->end->ending, ENDED_STOPPED);
        assert_false(run->end->partial);
        what.settings.steps = run->end->steps;
        trial_result *expected = run_in_lockstep(what);
        trial_assert_same(expected, run, plan_name(&what));
        assert_int_equal(run->end->updates, expected->end->updates);
        trial_free(expected);
        trial_free(run);
    }
}

static void a_suspended_run_goes_on_with_other_nodes(void **state) {
    (void)state;
    for (int nodes = 1; nodes <= 4; nodes++) {
        trial_result *first = run_until(endless(nodes, POLICY_AUTO), MAIL_SUSPEND);
        assert_int_equal(first->end->ending, ENDED_SUSPENDED);
        trial what = endless(5 - nodes, POLICY_AUTO);
        what.settings.steps = first->checkpoint_step + 50;
        trial_result *expected = run_in_lockstep(what);
        what.resume = first;
        trial_result *run = trial_run(&what);
        assert_matches(expected, run, &what);
        assert_int_equal(run->row_count, 50);
        trial_free(run);
        trial_free(expected);
        trial_free(first);
    }
}

typedef struct {
    double x, y;
} mayfly;

static void hatch(hy_world *world, const void *params) {
    (void)params;
    hy_continuous(world, 50, 50, 0, 0);
    hy_populate(world, 0, 10);
    hy_bound_speed(world, 0, 1);
    hy_bound_range(world, 0, 0, 1);
}

static void perish(hy_agent *self) {
    if (hy_step(self) == 3)
        hy_die(self);
}

static const hy_model mayflies = {
    HY_MODEL("mayflies"), .setup = hatch,
    .types = {{HY_TYPE(mayfly), .update = perish, .fields = {{HY_FIELD(mayfly, x)}, {HY_FIELD(mayfly, y)}}}}};

static void stop_when_deserted(void *context, hy_actor *self, hy_address lead, const hy_mail *mail) {
    (void)context;
    if (mail->kind == MAIL_ROW && ((const metric_row *)mail->data)->step == 1000)
        hy_actor_send(self, lead, MAIL_STOP, NULL, 0);
}

static void a_run_whose_agents_have_all_died_can_be_stopped(void **state) {
    (void)state;
    for (int nodes = 1; nodes <= 2; nodes++) {
        trial_result *run = trial_run(&(trial){
            .model = &mayflies,
            .nodes = nodes,
            .watcher = stop_when_deserted,
            .settings = {
                .steps = INT64_MAX, .row_every = 1000, .schedule = SCHEDULE_HORIZON, .max_lead = INT64_MAX}});
        assert_int_equal(run->end->ending, ENDED_STOPPED);
        assert_int_equal(run->end->updates, 3 * 10);
        trial_free(run);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_stop_brings_all_agents_to_one_step),
                                       cmocka_unit_test(a_run_whose_agents_have_all_died_can_be_stopped),
                                       cmocka_unit_test(a_suspended_run_goes_on_with_other_nodes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
