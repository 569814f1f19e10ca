#include "coordinator/horizon/steps.h"

#include "coordinator/horizon/realm.h"
#include "coordinator/horizon/resolvers.h"
#include "coordinator/horizon/schedule.h"
#include "coordinator/horizon/snapshots.h"
#include "runtime/clock.h"

/* A node with no entities has finished every step, and each report takes a page. */
enum { MOST_OPEN_REPORTS = 4096 };

typedef enum { END_FOR_NOW, END_STOPPED, END_AT_GOAL } end_kind;

page *steps_page(horizon *h, int64_t step) {
    page *book = ledger_find(&h->book, step);
    if (book)
        return book;
    book = ledger_open(&h->book, step);
    if (enough(h, book))
        book->counted = conductor_needs_census(h->context->conductor, step);
    return book;
}

void steps_stop(horizon *h, int64_t step) {
    steps_page(h, step)->stopping = true;
    if (!h->to_goal || h->goal_step)
        return;
    h->goal_step = step;
    h->ceiling = earlier(h->ceiling, step_end(h, step));
}

static void note_failure(horizon *h, int64_t step, const fault *cause) {
    if (step >= h->failure_step)
        return;
    h->failure_step = step;
    h->failure = *cause;
    h->ceiling = earlier(h->ceiling, step_end(h, step - 1));
}

void steps_fail(horizon *h, int64_t step, const fault *cause) {
    note_failure(h, step, cause);
    proxies_tell(h, EVERY_NODE, (news){NEWS_FAILURE, .size = sizeof *cause, .when = step}, cause);
}

static void end(horizon *h, end_kind how, int64_t step) {
    if (h->ending)
        return;
    h->ending = true;
    h->progress.step = step;
    h->progress.stopped = how != END_FOR_NOW;
    h->progress.partial = how == END_AT_GOAL;
    if (!h->rank)
        proxies_tell(h, EVERY_NODE, (news){NEWS_END, (uint16_t)how, .when = step}, NULL);
}

void steps_heed_conductor(horizon *h) {
    /* A run to a goal may close no step for long, and the observer may have to share this worker. */
    if (++h->heedings % 32 == 0)
        hy_actor_sleep(h->context->team->self, 0);
    if (conductor_wanted(h->context->conductor) && h->yielding && h->moved && !h->rank)
        end(h, END_FOR_NOW, h->closed);
}

/* Exact sums are mostly zeros, so a census travels as its other words. */
typedef struct {
    uint64_t index, bits;
} census_word;

static void tell_census(horizon *h, int node, news item, const census *counted) {
    h->words.size = 0;
    for (size_t i = 0; counted && h->nodes > 1 && i < census_size(h->rules) / sizeof(uint64_t); i++) {
        census_word word = {.index = i};
        memcpy(&word.bits, (const char *)counted + i * sizeof word.bits, sizeof word.bits);
        if (word.bits)
            enough(h, buffer_add(&h->words, &word, sizeof word));
    }
    item.size = (uint32_t)h->words.size;
    proxies_tell(h, node, item, h->words.data);
}

static const census *census_in(horizon *h, const news *item) {
    const census_word *words = (const census_word *)(item + 1);
    memset(h->heard_census, 0, census_size(h->rules));
    for (size_t i = 0; i < item->size / sizeof *words; i++)
        memcpy((char *)h->heard_census + words[i].index * sizeof(uint64_t), &words[i].bits, sizeof(uint64_t));
    return h->heard_census;
}

static void take_report(horizon *h, int64_t step, const census *counted, bool stopping) {
    page *book = steps_page(h, step);
    if (book && !book->total)
        book->total = census_new(h->rules);
    if (!enough(h, book && book->total))
        return;
    census_merge(book->total, counted);
    book->stopping |= stopping;
    book->reports++;
}

static void mark_closed(horizon *h, int64_t step) {
    const page *book = ledger_find(&h->book, step);
    h->progress.updates += book->updates;
    h->progress.dropped += book->dropped;
    h->closed = step;
    h->moved = true;
    ledger_discard(&h->book, step);
}

void steps_hear(horizon *h, const news *item) {
    switch (item->what) {
    case NEWS_REPORT:
        take_report(h, item->when, census_in(h, item), item->kind);
        break;
    case NEWS_CLOSED:
        if (h->rules->model->between)
            conductor_close_step(h->context->conductor, item->when, census_in(h, item));
        mark_closed(h, item->when);
        break;
    case NEWS_GOAL:
        h->goal_step = item->when;
        h->goal_done = true;
        break;
    case NEWS_FAILURE:
        note_failure(h, item->when, (const fault *)(item + 1));
        break;
    default:
        end(h, item->kind, item->when);
    }
}

static void report_steps(horizon *h) {
    int64_t last = h->closed + earlier(earlier(h->lead, MOST_OPEN_REPORTS), h->until - h->closed);
    while (h->reported < last && h->own_clocks.floor >= step_end(h, h->reported + 1)) {
        const page *book = steps_page(h, ++h->reported);
        if (!book)
            return;
        if (h->rank)
            tell_census(h, 0, (news){NEWS_REPORT, book->stopping, .when = h->reported}, book->own);
        else
            take_report(h, h->reported, book->own, false);
    }
}

/* The goal's node says when the goal has finished the step in which it called hy_stop. */
static void follow_goal(horizon *h) {
    const entity *goal = h->to_goal && !h->goal_done ? realm_find(h, h->rules->goal) : NULL;
    if (!goal)
        return;
    h->goal_reached = earlier(goal->clock, goal->died) / h->step_moments;
    if (!h->goal_step || goal->clock < step_end(h, h->goal_step))
        return;
    h->goal_done = true;
    if (h->rank)
        proxies_tell(h, 0, (news){NEWS_GOAL, .when = h->goal_step}, NULL);
}

/* False if the next step is not complete. */
static bool close_step(horizon *h) {
    int64_t step = h->closed + 1;
    const page *book = ledger_find(&h->book, step);
    if (!book || book->reports < h->nodes)
        return false;
    if (book->stopping && h->to_goal) {
        end(h, END_AT_GOAL, step);
        return false;
    }
    bool stop = conductor_close_step(h->context->conductor, step, book->total) || book->stopping;
    tell_census(h, EVERY_NODE, (news){NEWS_CLOSED, .when = step},
                h->rules->model->between ? book->total : NULL);
    mark_closed(h, step);
    if (stop)
        end(h, END_STOPPED, step);
    return true;
}

static void lead(horizon *h) {
    if (h->goal_done && h->goal_step < h->failure_step)
        end(h, END_AT_GOAL, h->goal_step);
    while (!h->ending && h->closed < h->until && close_step(h)) {
        report_steps(h);
        if (!h->own_clocks.total) /* then no stage comes between the steps to heed it */
            steps_heed_conductor(h);
    }
    if (h->closed >= h->until)
        end(h, END_FOR_NOW, h->closed);
    if (!h->ending && h->closed + 1 == h->failure_step)
        fault_set(h->context->error, h->failure.kind, "%s", h->failure.text);
}

static void wait_for_news(horizon *h) {
    if (h->nodes == 1) {
        fault_set(h->context->error, FAULT_RUN, "no agent can be updated; this is a fault in Hyla");
        return;
    }
    /* News that is here already may bring more to tell, which can then go in the same batch. */
    if (proxies_listen(h, 0)) {
        proxies_gossip(h);
        return;
    }
    steps_heed_conductor(h);
    proxies_flush(h);
    if (!h->ending)
        proxies_listen(h, SECOND);
}

static void work(horizon *h) {
    for (;;) {
        follow_goal(h);
        report_steps(h);
        if (!h->rank)
            lead(h);
        if (h->ending || !horizon_sound(h))
            return;
        realm_sweep(h);
        entity *chosen = schedule_pick(h);
        if (chosen)
            resolve(h, chosen);
        else
            wait_for_news(h);
    }
}

/* Leaves no news under way, so that every node knows every clock. */
static void drain(horizon *h) {
    for (int node = 0; node < h->nodes; node++)
        if (node != h->rank)
            proxies_tell(h, node, (news){.what = NEWS_LAST}, NULL);
    proxies_flush(h);
    while (h->finished_nodes < h->nodes - 1 && horizon_sound(h))
        proxies_listen(h, SECOND);
    h->finished_nodes = 0;
}

/* Work past the last step is dropped. A run to a goal owns up to every update that it made. */
static void conclude(horizon *h) {
    snapshots_rewind(h, h->progress.step);
    for (int64_t step = h->closed + 1; h->progress.partial && step <= h->progress.furthest; step++) {
        const page *book = ledger_find(&h->book, step);
        h->progress.updates += book ? book->updates : 0;
        h->progress.dropped += book && step <= h->progress.step ? book->dropped : 0;
    }
    h->progress.furthest = h->progress.step;
}

bool steps_advance(horizon *h, int64_t until, bool yielding) {
    h->until = until;
    h->yielding = yielding;
    h->moved = h->ending = false;
    work(h);
    drain(h);
    int64_t furthest = later(h->closed, step_of(h, h->latest + h->step_moments - 1) - 1);
    if (!horizon_sound(h) || !team_max(h->context->team, &furthest, 1))
        return false;
    h->progress.furthest = furthest;
    if (h->progress.stopped)
        conclude(h);
    return horizon_sound(h);
}
