/* A cycle: take samples, try each candidate binding if there are several, and keep the fastest for a while.
 */
#include "coordinator/events/sharing.h"

#include "coordinator/events/survey.h"

#include <stdlib.h>

/* A period of sampling or trial is this many events for each process, unless it reaches a limit first. */
enum { EVENTS_PER_PROCESS = 32, MOST_SAMPLES = 1 << 20 };
#define LONGEST_SAMPLING (200 * MILLISECOND)
#define LONGEST_TRIAL (20 * MILLISECOND)
/* A binding is kept for this many times as long as choosing it cost. */
enum { PAYBACK = 30 };

typedef struct {
    balancer method;
    int workers;
} candidate;

struct sharing {
    timeline *line;
    enum { SAMPLING, TRYING, KEEPING, FIXED } stage;
    candidate candidates[5];
    int candidate_count, tried, best;
    double best_rate;
    uint16_t *best_owners;
    survey seen;
    float *costs;

    /* Of this stage or trial. */
    int64_t first_event, elapsed;
    double first_time;
    /* Of this cycle. */
    int64_t overhead, trial_events, trial_time;
};

static void enter(sharing *plan, int stage) {
    plan->stage = stage;
    plan->first_event = timeline_counts(plan->line).committed;
    plan->first_time = plan->line->committed_until;
    plan->elapsed = 0;
}

static bool bind(sharing *plan, candidate choice) {
    int64_t started = clock_now();
    plan->seen.count = plan->line->count;
    bool ok = share_load(choice.method, &plan->seen, choice.workers, plan->line->owners) &&
              timeline_rebind(plan->line, choice.workers);
    plan->overhead += clock_now() - started;
    return ok;
}

static void list_candidates(sharing *plan, const run_settings *settings, int workers) {
    if (workers == 1 || (!settings->threads && settings->balance == BALANCE_AUTO))
        plan->candidates[plan->candidate_count++] = (candidate){BALANCE_ROUND_ROBIN, 1};
    for (balancer method = BALANCE_ROUND_ROBIN; workers > 1 && method <= BALANCE_MEDOIDS; method++)
        if (settings->balance == method || settings->balance == BALANCE_AUTO)
            plan->candidates[plan->candidate_count++] = (candidate){method, workers};
}

sharing *sharing_new(timeline *line) {
    sharing *plan = calloc(1, sizeof *plan);
    if (!plan)
        return NULL;
    plan->line = line;
    list_candidates(plan, line->context->settings, line->worker_count);
    bool fixed = plan->candidate_count == 1 && plan->candidates[0].method == BALANCE_ROUND_ROBIN;
    enter(plan, fixed ? FIXED : SAMPLING);
    if ((fixed || ((plan->costs = calloc(line->count, sizeof *plan->costs)) &&
                   (plan->best_owners = calloc(line->count, sizeof *plan->best_owners)))) &&
        bind(plan, (candidate){BALANCE_ROUND_ROBIN, plan->candidates[0].workers}))
        return plan;
    sharing_free(plan);
    return NULL;
}

void sharing_free(sharing *plan) {
    if (!plan)
        return;
    survey_free(&plan->seen);
    free(plan->costs);
    free(plan->best_owners);
    free(plan);
}

bool sharing_samples(const sharing *plan) { return plan->stage == SAMPLING; }

static size_t sample_count(const timeline *line) {
    size_t count = 0;
    for (int i = 0; i < line->worker_count; i++)
        count += BUFFER_COUNT(sample, &line->workers[i].samples);
    return count;
}

static void keep(sharing *plan) {
    survey_free(&plan->seen);
    enter(plan, KEEPING);
}

static bool end_sampling(sharing *plan) {
    timeline *line = plan->line;
    int64_t started = clock_now();
    bool ok = survey_take(&plan->seen, line, line->committed_until - plan->first_time, plan->costs);
    for (int i = 0; i < line->worker_count; i++)
        buffer_free(&line->workers[i].samples);
    plan->overhead = clock_now() - started + plan->elapsed / 4; /* sampling slows a round by about that */
    plan->best_rate = 0;
    plan->tried = plan->best = 0;
    plan->trial_events = plan->trial_time = 0;
    ok = ok && bind(plan, plan->candidates[0]);
    if (plan->candidate_count == 1)
        keep(plan);
    else
        enter(plan, TRYING);
    return ok;
}

static bool end_trial(sharing *plan, int64_t events) {
    timeline *line = plan->line;
    double rate = (double)events / (double)(plan->elapsed + 1);
    if (rate >= plan->best_rate) {
        plan->best_rate = rate;
        plan->best = plan->tried;
        memcpy(plan->best_owners, line->owners, line->count * sizeof *line->owners);
    }
    plan->trial_events += events;
    plan->trial_time += plan->elapsed;
    if (++plan->tried < plan->candidate_count) {
        enter(plan, TRYING);
        return bind(plan, plan->candidates[plan->tried]);
    }
    if (plan->best_rate > 0)
        plan->overhead += plan->trial_time - (int64_t)((double)plan->trial_events / plan->best_rate);
    memcpy(line->owners, plan->best_owners, line->count * sizeof *line->owners);
    keep(plan);
    return timeline_rebind(line, plan->candidates[plan->best].workers);
}

bool sharing_review(sharing *plan, int64_t took) {
    plan->elapsed += took;
    int64_t events = timeline_counts(plan->line).committed - plan->first_event;
    bool enough = events >= (int64_t)plan->line->count * EVENTS_PER_PROCESS;
    if (plan->stage == SAMPLING && (enough || sample_count(plan->line) >= MOST_SAMPLES ||
                                    (plan->elapsed > LONGEST_SAMPLING && events >= plan->line->count)))
        return end_sampling(plan);
    if (plan->stage == TRYING && (enough || plan->elapsed > LONGEST_TRIAL))
        return end_trial(plan, events);
    if (plan->stage == KEEPING && plan->elapsed > PAYBACK * plan->overhead)
        enter(plan, SAMPLING);
    return true;
}
