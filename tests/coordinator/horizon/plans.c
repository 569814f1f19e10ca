#include "tests/coordinator/horizon/plans.h"

#include "agents/census.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

trial_result *run_in_lockstep(trial what) {
    what.settings = (run_settings){.steps = what.settings.steps,
                                   .time_offset = what.settings.time_offset,
                                   .row_every = what.settings.row_every,
                                   .threads = 1};
    what.nodes = 1;
    what.watcher = NULL;
    what.checkpoints = false;
    return trial_run(&what);
}

const char *plan_name(const trial *what) {
    static const char *const policies[POLICIES] = {
        "auto", "cycle", "youngest", "remote_event", "blocks_youngest", "blocks_remote_event", "goal"};
    static const char *const resolvers[RESOLVERS] = {"local", "incremental", "closure"};
    static char name[300];
    const run_settings *plan = &what->settings;
    snprintf(name, sizeof name, "%s %s, seed %" PRIu64 ", %s, %s, %s, max_lead %" PRId64 ", %d nodes%s",
             what->model->name, what->params ? what->params : "", what->seed,
             plan->schedule == SCHEDULE_RESPLIT ? "resplit" : "horizon", policies[plan->policy],
             resolvers[plan->resolve], plan->max_lead, what->nodes,
             plan->split == SPLIT_RANDOM ? ", split at random" : "");
    return name;
}

static void assert_count(const trial *what, const char *name, int64_t count, int64_t expected) {
    if (count != expected)
        fail_msg("%s: %s is %" PRId64 ", not %" PRId64, plan_name(what), name, count, expected);
}

static void assert_same_goal(const trial_result *expected, const trial_result *run, const trial *what) {
    hy_id id = run->rules->goal;
    const agent_record *goal = trial_agent(run, id), *right = trial_agent(expected, id);
    assert_count(what, "whether the goal lives", goal != NULL, right != NULL);
    if (!goal || !right)
        return;
    assert_count(what, "the goal's step", goal->step, expected->end->steps);
    if (digest_agent(run->rules, goal->type, id, goal->state) !=
        digest_agent(run->rules, right->type, id, right->state))
        fail_msg("%s: the goal's state differs", plan_name(what));
}

void assert_matches(const trial_result *expected, const trial_result *run, const trial *what) {
    if (run->end->error.kind)
        fail_msg("%s: %s", plan_name(what), run->end->error.text);
    assert_count(what, "the ending", run->end->ending, expected->end->ending);
    assert_count(what, "the last step", run->end->steps, expected->end->steps);
    if (run->end->partial) {
        assert_same_goal(expected, run, what);
        for (size_t i = 0; i < run->agent_count; i++)
            assert_in_range(run->agents[i].step, 0, run->end->steps);
        assert_true(run->rows.size <= expected->rows.size);
        if (!what->resume && memcmp(run->rows.data, expected->rows.data, run->rows.size) != 0)
            fail_msg("%s: the rows differ", plan_name(what));
        return;
    }
    trial_assert_same(expected, run, plan_name(what));
    if (!what->resume)
        assert_count(what, "the number of rows", (int64_t)run->row_count, (int64_t)expected->row_count);
    assert_count(what, "updates", run->end->updates, expected->end->updates);
    assert_count(what, "pending", run->end->pending, expected->end->pending);
    assert_count(what, "dropped", run->end->dropped, expected->end->dropped);
}

int slowness(void) {
    const char *sanitizer = getenv("HYLA_SANITIZER");
    return sanitizer && *sanitizer ? 4 : 1;
}
