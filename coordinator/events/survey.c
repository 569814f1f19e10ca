#include "coordinator/events/survey.h"

#include <stdlib.h>

/* An event that seems to take this many times the mean has more likely lost its core. */
enum { OUTLIER = 100 };

typedef struct {
    double handled, nanoseconds;
    double pending, last_due;
} effort;

typedef void (*sample_visitor)(const sample *one, void *context);

static void each_sample(const timeline *line, sample_visitor visit, void *context) {
    for (const worker *one = line->workers; one < line->workers + line->worker_count; one++)
        for (size_t i = 0; i < BUFFER_COUNT(sample, &one->samples); i++)
            visit(&BUFFER_ITEMS(sample, &one->samples)[i], context);
}

/* ---- Workload ---- */

typedef struct {
    effort *each, all;
} efforts;

static void add_to_all(const sample *one, void *context) {
    effort *all = &((efforts *)context)->all;
    all->handled += one->kind == SAMPLE_HANDLED;
    all->nanoseconds += one->nanoseconds;
}

static void add_to_each(const sample *one, void *context) {
    efforts *sums = context;
    if (one->kind != SAMPLE_HANDLED)
        return;
    double ceiling = OUTLIER * sums->all.nanoseconds / sums->all.handled;
    sums->each[one->from].handled++;
    sums->each[one->from].nanoseconds += one->nanoseconds < ceiling ? one->nanoseconds : ceiling;
}

static void add_pending(const timeline *line, double span, effort *each) {
    for (pending_cursor at = {0}; timeline_pending(line, &at);) {
        effort *own = &each[at.event->to];
        double ahead = at.event->at.time - line->committed_until;
        if (ahead <= span) {
            own->pending++;
            own->last_due = fmax(own->last_due, ahead);
        }
    }
}

static void find_loads(survey *seen, const timeline *line, double span, float *costs, efforts *sums) {
    add_pending(line, span, sums->each);
    double usual = sums->all.nanoseconds / fmax(1, sums->all.handled);
    for (uint32_t i = 0; i < seen->count; i++) {
        const effort *own = &sums->each[i];
        if (own->handled) {
            float cost = (float)(own->nanoseconds / own->handled);
            costs[i] = costs[i] ? (costs[i] + cost) / 2 : cost;
        }
        seen->loads[i] =
            workload_factor(own->handled + own->pending, costs[i] ? costs[i] : usual, span + own->last_due);
    }
}

/* ---- Ties: counted into rows, then each row sorted and merged ---- */

static void count_tie(const sample *one, void *context) {
    survey *seen = context;
    seen->first_tie[one->from] += one->kind != SAMPLE_HANDLED;
    seen->first_tie[one->to] += one->kind == SAMPLE_ACCESS;
}

/* Rows fill from their ends. */
static void place_tie(const sample *one, void *context) {
    survey *seen = context;
    if (one->kind != SAMPLE_HANDLED)
        seen->ties[--seen->first_tie[one->from]] =
            (tie){one->to, one->kind == SAMPLE_ACCESS, one->kind == SAMPLE_SENT};
    if (one->kind == SAMPLE_ACCESS)
        seen->ties[--seen->first_tie[one->to]] = (tie){one->from, 1, 0};
}

static int by_other(const void *left, const void *right) {
    const tie *a = left, *b = right;
    return (a->other > b->other) - (a->other < b->other);
}

static void merge_rows(survey *seen) {
    size_t kept = 0;
    for (uint32_t i = 0; i < seen->count; i++) {
        size_t first = seen->first_tie[i], end = seen->first_tie[i + 1];
        qsort(seen->ties + first, end - first, sizeof *seen->ties, by_other);
        seen->first_tie[i] = kept;
        for (const tie *one = seen->ties + first; one < seen->ties + end; one++)
            if (kept > seen->first_tie[i] && seen->ties[kept - 1].other == one->other) {
                seen->ties[kept - 1].accesses += one->accesses;
                seen->ties[kept - 1].events += one->events;
            } else {
                seen->ties[kept++] = *one;
            }
    }
    seen->first_tie[seen->count] = kept;
}

static bool find_ties(survey *seen, const timeline *line, const effort *each) {
    each_sample(line, count_tie, seen);
    size_t total = 0;
    for (uint32_t i = 0; i < seen->count; i++)
        seen->first_tie[i] = total += seen->first_tie[i] + 1;
    seen->first_tie[seen->count] = total;
    if (!(seen->ties = calloc(total + 1, sizeof *seen->ties)))
        return false;
    each_sample(line, place_tie, seen);
    for (uint32_t i = 0; i < seen->count; i++)
        seen->ties[--seen->first_tie[i]] = (tie){i, (uint32_t)each[i].handled, 0};
    merge_rows(seen);
    return true;
}

bool survey_take(survey *seen, timeline *line, double span, float *costs) {
    *seen = (survey){.count = line->count,
                     .loads = calloc(line->count, sizeof *seen->loads),
                     .first_tie = calloc((size_t)line->count + 1, sizeof *seen->first_tie)};
    efforts sums = {.each = calloc(line->count, sizeof *sums.each)};
    bool ok = seen->loads && seen->first_tie && sums.each;
    if (ok) {
        each_sample(line, add_to_all, &sums);
        each_sample(line, add_to_each, &sums);
        find_loads(seen, line, span, costs, &sums);
        ok = find_ties(seen, line, sums.each);
    }
    free(sums.each);
    return ok;
}

void survey_free(survey *seen) {
    free(seen->loads);
    free(seen->first_tie);
    free(seen->ties);
    *seen = (survey){0};
}
