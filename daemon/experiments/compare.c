/* hyla compare. */
#include "daemon/experiments/comparison.h"

static int run_compare(const arguments *given, fault *error) {
    comparison test = {0};
    if (!flag_value(given, "plans"))
        compare_strategies(&test, given, error);
    else if (flag_value(given, "strategies") || flag_value(given, "tolerance"))
        fault_set(error, FAULT_INPUT,
                  "--plans compares speed under one --strategy, so it takes no --strategies or --tolerance");
    else
        compare_plans(&test, given, error);
    comparison_close(&test);
    return error->kind;
}

static const flag flags[] = {
    {"strategies", "LIST",
     "such as parallel,sequential:shuffled; by default three sequential orders and the rest", NULL},
    {"seeds", "N", "runs of each, on seeds counted up from --seed; by default 10, or 1 with --plans", NULL},
    {"tolerance", "X", "the largest difference that does not matter: 0.5, 2% or METRIC=2%; by default 5%",
     NULL},
    {"plans", NULL, "compare the speed of threads, sync methods, schedules, policies and balancers", NULL},
    {"out", "DIR", "the comparison's folder; by default runs/MODEL-compare-TIME", "output.dir"},
    {"force", NULL, "replace an earlier comparison in that folder", NULL},
    {"timeout", "SECONDS", "fail a run that takes longer", NULL},
    {"json", NULL, "print the figures and verdicts as JSON", NULL},
    {0},
};

const command compare_command = {
    .name = "compare",
    .operands = "SCENARIO|MODEL",
    .least = 1,
    .most = 1,
    .summary = "Find out whether a result depends on the update strategy.",
    .details =
        "Each strategy runs from the same starting states. Each metric then differs, agrees within the\n"
        "tolerance, or is inconclusive. After a kill, the same command resumes. Example:\n\n"
        "  hyla compare dilemma",
    .flags = flags,
    .scenario_flags = true,
    .run = run_compare,
};
