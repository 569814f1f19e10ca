#include "coordinator/events/event_engine.h"

#include "coordinator/events/handling.h"
#include "coordinator/events/people.h"
#include "coordinator/events/rounds.h"
#include "coordinator/events/saved.h"
#include "coordinator/events/sharing.h"

#include <stdlib.h>

enum { MOST_WORKERS = 1024 };

typedef struct {
    timeline *line;
    sharing *plan;
    census *total;
    bool *given; /* for each process, whether a piece brought its state */
} event_run;

static const char *stepped_function(const hy_type *type) {
    return type->update    ? "update"
           : type->settle  ? "settle"
           : type->claimed ? "claimed"
           : type->connect ? "connect"
                           : NULL;
}

static bool accepts(const schema *rules, const run_settings *settings, int nodes, fault *error) {
    (void)nodes;
    if (settings->time_offset != 0)
        return fault_set(
            error, FAULT_INPUT,
            "under the event strategy an agent's time is that of its event; leave time_offset out");
    const char *lacking = rules->layer_count       ? "layers"
                          : rules->network         ? "links"
                          : rules->space.exclusive ? "exclusive grids"
                                                   : NULL;
    if (lacking)
        return fault_set(error, FAULT_INPUT,
                         "the event strategy has no %s; keep such things in agents or people", lacking);
    for (int type = 0; type < rules->type_count; type++)
        if (stepped_function(rules->types[type].declared))
            return fault_set(
                error, FAULT_INPUT,
                "type %s has `%s`, which the event strategy never calls; use `start` and `receive`",
                rules->types[type].declared->name, stepped_function(rules->types[type].declared));
    return rules->founders <= INT32_MAX ||
           fault_set(error, FAULT_INPUT, "the event strategy takes at most %d agents", INT32_MAX);
}

/* With one pending event each. People are not known until the model makes them. */
static double memory(const schema *rules, const run_settings *settings) {
    (void)settings;
    double bytes =
        (double)rules->founders * (sizeof(process) + CACHE_LINE + sizeof(queue_entry) + sizeof(queue_link));
    for (int i = 0; i < rules->group_count; i++) {
        size_t size = rules->types[rules->groups[i].type].size;
        bytes += size > INLINE_STATE ? (double)size * (double)rules->groups[i].ids.count : 0;
    }
    return bytes;
}

static int choose_workers(const engine_context *context) {
    int64_t workers = context->threads < MOST_WORKERS ? context->threads : MOST_WORKERS;
    workers = workers < context->rules->founders ? workers : context->rules->founders;
    return workers < 1 ? 1 : (int)workers;
}

static void destroy(void *engine) {
    event_run *run = engine;
    sharing_free(run->plan);
    if (run->line)
        timeline_free(run->line);
    free(run->total);
    free(run->given);
    free(run);
}

static void *create(const engine_context *context) {
    event_run *run = calloc(1, sizeof *run);
    if (run && (run->line = timeline_new(context, choose_workers(context))) &&
        (run->total = census_new(context->rules)) &&
        (run->given = calloc(run->line->count + 1, sizeof(bool))))
        return run;
    if (run)
        destroy(run);
    fault_out_of_memory(context->error);
    return NULL;
}

/* ---- Loading and founding ---- */

static bool load_agent(event_run *run, const agent_record *agent) {
    timeline *line = run->line;
    int64_t rank = timeline_rank(line, agent->id);
    if (rank < 0 || line->processes[rank].state)
        return fault_set(line->context->error, FAULT_INPUT, "agent %lld comes twice, or is not a founder",
                         (long long)agent->id);
    if (!timeline_admit(line, (uint32_t)rank, agent->type))
        return fault_out_of_memory(line->context->error);
    if ((run->given[rank] = !agent->fresh))
        memcpy(line->processes[rank].state, agent->state, line->rules->types[agent->type].size);
    return true;
}

static bool load(void *engine, const piece *one) {
    event_run *run = engine;
    fault *error = run->line->context->error;
    if (one->kind == PIECE_EVENTS)
        return saved_load(run->line, one, error);
    if (one->kind != PIECE_AGENTS)
        return fault_set(error, FAULT_INPUT,
                         "the event strategy takes agents as input, and no layers or links");
    agent_record agent;
    for (size_t offset = 0; piece_next_agent(run->line->rules, one, &offset, &agent);)
        if (!load_agent(run, &agent))
            return false;
    return true;
}

static void found(event_run *run, uint32_t rank) {
    timeline *line = run->line;
    process *agent = &line->processes[rank];
    bool left_out = !agent->state && line->rules->origin.agents;
    if (!agent->state)
        timeline_admit(line, rank, schema_founder_type(line->rules, rank));
    if (!agent->state)
        worker_starve(line->workers);
    if (left_out)
        memcpy(agent->state, line->rules->types[agent->vitals.type].initial,
               timeline_state_size(line, agent));
    else if (!run->given[rank])
        handle_founding(line->workers, rank);
    if (agent->vitals.alive)
        handle_start(line->workers, rank);
}

static void found_all(turn *now, void *engine) {
    (void)now;
    event_run *run = engine;
    for (uint32_t rank = 0; rank < run->line->count; rank++)
        found(run, rank);
    handle_first_shares(run->line->workers);
}

static void close_step(event_run *run) {
    timeline *line = run->line;
    census_clear(run->total, line->rules);
    for (worker *one = line->workers; one < line->workers + line->worker_count; one++) {
        census_merge(run->total, one->counted);
        census_clear(one->counted, line->rules);
        line->stopped |= one->stopping;
    }
    line->stopped |= conductor_close_step(line->context->conductor, line->step, run->total);
}

static bool begin_anew(event_run *run) {
    timeline *line = run->line;
    worker *first = line->workers;
    if (turn_guard(&first->turn, found_all, run) != TURN_DONE)
        return line->starved ? timeline_report_starving(line)
                             : fault_set(line->context->error, FAULT_RUN, "%s", first->turn.error.text);
    timeline_count(line, ALL_WORKERS, first->counted);
    close_step(run);
    return !line->context->error->kind;
}

static bool start(void *engine) {
    event_run *run = engine;
    timeline *line = run->line;
    const engine_context *context = line->context;
    line->step = context->first_step;
    line->committed_until = (double)line->step;
    for (int i = 0; i < line->worker_count; i++)
        line->workers[i].turn.globals = context->globals;
    if (!(context->resumed ? saved_finish(line, context->error) : begin_anew(run)))
        return false;
    return (run->plan = sharing_new(line)) || fault_out_of_memory(context->error);
}

/* ---- Running ---- */

static bool run_step(event_run *run) {
    timeline *line = run->line;
    const engine_context *context = line->context;
    line->counting = conductor_needs_census(context->conductor, line->step + 1);
    do {
        int64_t started = clock_now();
        if (!rounds_run(line, sharing_samples(run->plan)))
            return false;
        if (!sharing_review(run->plan, clock_now() - started))
            return fault_out_of_memory(context->error);
        if (line->within_step)
            conductor_wanted(context->conductor); /* so that an abort need not wait for a long step */
    } while (line->within_step && !context->error->kind);
    if (context->error->kind)
        return false;
    line->step++;
    close_step(run);
    return !context->error->kind;
}

static bool advance(void *engine, int64_t until, bool yielding) {
    event_run *run = engine;
    timeline *line = run->line;
    bool ok = rounds_hire(line);
    while (ok && line->step < until && !line->stopped) {
        ok = run_step(run);
        if (ok && conductor_wanted(line->context->conductor) && yielding)
            break;
    }
    rounds_dismiss(line);
    return ok;
}

static engine_progress progress(void *engine) {
    const timeline *line = ((event_run *)engine)->line;
    event_counts counts = timeline_counts(line);
    return (engine_progress){.step = line->step,
                             .furthest = line->step,
                             .stopped = line->stopped,
                             .agents = timeline_living(line),
                             .updates = counts.committed,
                             .dropped = counts.dropped,
                             .committed = counts.committed,
                             .rolled_back = counts.rolled_back};
}

static bool visit(void *engine, visit_options options, piece_writer *writer) {
    const timeline *line = ((event_run *)engine)->line;
    for (uint32_t rank = 0; rank < line->count; rank++) {
        const process *one = &line->processes[rank];
        agent_record agent = {
            .id = timeline_id(line, rank), .type = one->vitals.type, .step = line->step, .state = one->state};
        if (one->vitals.alive && !piece_put_agent(writer, &agent))
            return false;
    }
    return !options.complete || saved_write(line, writer);
}

static bool count(void *engine, census *counted, uint64_t *digest, int64_t *pending) {
    const timeline *line = ((event_run *)engine)->line;
    timeline_count(line, ALL_WORKERS, counted);
    *digest = people_digest(line);
    for (uint32_t rank = 0; rank < line->count; rank++) {
        const process *one = &line->processes[rank];
        if (one->vitals.alive)
            *digest += digest_agent(line->rules, one->vitals.type, timeline_id(line, rank), one->state);
    }
    *pending = 0;
    for (pending_cursor at = {0}; timeline_pending(line, &at);)
        ++*pending;
    return true;
}

const engine_kind event_engine = {.accepts = accepts,
                                  .one_node = true,
                                  .memory = memory,
                                  .create = create,
                                  .load = load,
                                  .start = start,
                                  .advance = advance,
                                  .progress = progress,
                                  .visit = visit,
                                  .count = count,
                                  .destroy = destroy};
