#include "coordinator/conductor.h"
#include "daemon/commands/command.h"
#include "daemon/commands/terminal.h"
#include "daemon/commands/verify/difference.h"
#include "daemon/input/input.h"
#include "daemon/run/folder.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdlib.h>

#define UNDER(strategy) (1U << STRATEGY_##strategy)
#define STEPPED (UNDER(PARALLEL) | UNDER(SEQUENTIAL))
#define REPEATABLE (STEPPED | UNDER(EVENT))

/* The first that suits the strategy is what the others are held to. */
static const struct {
    unsigned strategies;
    const char *name;
    probe_plan plan;
} plans[] = {
    {STEPPED, "1 thread", {"plan.threads=1", false}},
    {UNDER(EVENT), "serial", {"plan.threads=1 plan.schedule=serial", false}},
    {REPEATABLE, "2 threads", {"plan.threads=2", false}},
    {REPEATABLE, "7 threads", {"plan.threads=7", false}},
    {REPEATABLE, "resumed halfway", {"plan.threads=1", true}},
    {UNDER(EVENT), "4 threads, by workload", {"plan.threads=4 plan.balance=workload", false}},
    {UNDER(PARALLEL), "2 nodes, watches", {"plan.threads=1 plan.nodes=2", false}},
    {UNDER(PARALLEL),
     "3 nodes, requests, at random",
     {"plan.threads=1 plan.nodes=3 plan.sync=requests plan.split=random", false}},
    {UNDER(PARALLEL), "2 threads, horizon", {"plan.threads=2 plan.schedule=horizon", false}},
};

typedef struct {
    const prepared_run *run;
    probe_plan reference_plan;
    probe reference, again, other; /* `again` repeats the reference for fewer steps */
    json_t *rows;                  /* NULL unless --json */
    int compared, differing, failed;
} verification;

static bool differs_after(verification *all, probe_plan plan, int64_t steps, difference *found,
                          fault *error) {
    return probe_run(&all->again, all->run, all->reference_plan, steps, error) &&
           probe_run(&all->other, all->run, plan, steps, error) &&
           difference_between(all->run->rules, &all->again, &all->other, found, error) && found->found;
}

/* Stopping runs at each step would take away the very freedom that a plan is tested with, so shorter runs are
 * compared instead: doubling from step 0, then halving the gap. What is reported was seen, even if the model
 * races and no run repeats. */
static void find_first(verification *all, probe_plan plan, difference *first, fault *error) {
    for (int64_t agreed = -1; first->step - agreed > 1 && !error->kind;) {
        int64_t doubled = agreed < 1 ? agreed + 1 : 2 * agreed, middle = agreed + (first->step - agreed) / 2;
        int64_t steps = doubled < middle ? doubled : middle;
        difference found;
        if (differs_after(all, plan, steps, &found, error))
            *first = found;
        else
            agreed = steps;
    }
}

static void report(verification *all, const char *name, const char *result, const char *detail,
                   const difference *first) {
    if (!all->rows) {
        printf("%-30s %s", name, result);
        if (first)
            printf(" at step %" PRId64, first->step);
        printf(": %s\n", detail);
        fflush(stdout);
        return;
    }
    json_t *row = json_pack("{s:s, s:s}", "plan", name, "result", result);
    json_object_set_new(row, "detail", json_string(detail));
    if (first)
        json_object_set_new(row, "step", json_integer(first->step));
    if (first && first->agent != HY_NOBODY)
        json_object_set_new(row, "agent", json_integer(first->agent));
    json_array_append_new(all->rows, row);
}

static bool is_accepted(const prepared_run *run, probe_plan plan, fault *reason) {
    scenario *chosen = scenario_copy(run->chosen);
    int nodes;
    bool accepted = (chosen || fault_out_of_memory(reason)) && probe_plan_apply(plan, chosen, reason) &&
                    scenario_count_nodes(chosen, &nodes, reason) &&
                    run_accepts(run->rules, &chosen->values.run, nodes, reason);
    scenario_free(chosen);
    return accepted;
}

static void try_plan(verification *all, const char *name, probe_plan plan) {
    fault cause = {0};
    difference first = {0};
    if (!is_accepted(all->run, plan, &cause)) {
        report(all, name, "skipped", cause.text, NULL);
        return;
    }
    all->compared++;
    if (!probe_run(&all->other, all->run, plan, all->run->settings.steps, &cause) ||
        !difference_between(all->run->rules, &all->reference, &all->other, &first, &cause)) {
        all->failed++;
        report(all, name, "failed", cause.text, NULL);
    } else if (first.found) {
        all->differing++;
        find_first(all, plan, &first, &cause);
        report(all, name, "differs", first.text, &first);
    } else {
        report(all, name, "same", all->other.to_goal ? "the goal's step and state" : all->other.digest, NULL);
    }
}

static void try_own_plan(verification *all) {
    const scenario *chosen = all->run->chosen;
    buffer settings = {0};
    for (const scenario_entry *entry = chosen->entries; entry < chosen->entries + chosen->count; entry++) {
        if (strncmp(entry->path, "plan.", strlen("plan.")) != 0)
            continue;
        buffer_printf(&settings, "%s%s=", settings.size ? " " : "", entry->path);
        for (const char *at = entry->value; *at; at++)
            buffer_printf(&settings, "%.*s", *at != ' ', at);
    }
    if (settings.size && !settings.failed && !interrupted())
        try_plan(all, "the scenario's plan", (probe_plan){settings.data, false});
    buffer_free(&settings);
}

static bool try_plans(verification *all, fault *error) {
    for (size_t i = 0; i < sizeof plans / sizeof *plans && !interrupted(); i++) {
        if (!(plans[i].strategies & (1U << all->run->settings.strategy)))
            continue;
        if (all->reference_plan.settings) {
            try_plan(all, plans[i].name, plans[i].plan);
            continue;
        }
        all->reference_plan = plans[i].plan;
        if (!probe_run(&all->reference, all->run, plans[i].plan, all->run->settings.steps, error))
            return false;
        report(all, plans[i].name, "reference", all->reference.digest, NULL);
    }
    try_own_plan(all);
    return !interrupted() || fault_set(error, FAULT_RUN, "interrupted");
}

static void conclude(const verification *all, fault *error) {
    bool same = !all->differing && !all->failed;
    if (all->rows) {
        json_t *whole = json_pack("{s:b, s:O}", "same", same, "plans", all->rows);
        json_dumpf(whole, stdout, JSON_INDENT(2));
        putchar('\n');
        json_decref(whole);
    } else if (same) {
        printf("All %d plans give the same result after %" PRId64 " steps.\n", all->compared + 1,
               all->reference.steps);
    }
    if (all->differing)
        fault_set(
            error, FAULT_RUN,
            "the result depends on the plan (%d of %d differ). Look in the model for a global or static "
            "variable that changes, rand(), the clock, or a member of a state that is not a declared field",
            all->differing, all->compared);
    if (all->failed)
        fault_set(error, FAULT_RUN, "%d of %d plans failed", all->failed, all->compared);
}

static void verify(const prepared_run *run, bool json, fault *error) {
    char *scratch = folder_scratch(error);
    if (!scratch)
        return;
    verification all = {.run = run, .rows = json ? json_array() : NULL};
    snprintf(all.reference.folder, sizeof all.reference.folder, "%s/reference", scratch);
    snprintf(all.again.folder, sizeof all.again.folder, "%s/again", scratch);
    snprintf(all.other.folder, sizeof all.other.folder, "%s/other", scratch);
    interrupts_catch();
    if (try_plans(&all, error))
        conclude(&all, error);
    json_decref(all.rows);
    folder_remove(scratch);
    free(scratch);
}

static int run(const arguments *given, fault *error) {
    scenario *chosen = arguments_scenario(given, error);
    prepared_run *prepared = chosen && input_can_be_reread(chosen, error)
                                 ? prepared_new(chosen, (preparation){.remarks = terminal_notices()}, error)
                                 : NULL;
    scenario_free(chosen);
    if (prepared && !(REPEATABLE & (1U << prepared->settings.strategy)))
        fault_set(
            error, FAULT_INPUT,
            "strategy %s races by design, so no two of its runs need agree; verify with --strategy parallel "
            "or sequential",
            scenario_get(prepared->chosen, "strategy"));
    else if (prepared)
        verify(prepared, flag_value(given, "json") != NULL, error);
    prepared_free(prepared);
    return 0;
}

static const flag flags[] = {{"json", NULL, "print the findings as JSON", NULL}, {0}};

const command verify_command = {
    .name = "verify",
    .operands = "SCENARIO|MODEL",
    .least = 1,
    .most = 1,
    .summary = "Check that threads, nodes, schedules and resuming leave a result unchanged.",
    .details =
        "Where a plan changes the result, it names the first step and agent that differ, and exits with 1.",
    .flags = flags,
    .scenario_flags = true,
    .run = run,
};
