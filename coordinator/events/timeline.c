#include "coordinator/events/timeline.h"

#include "coordinator/events/handling.h"

#include <stdlib.h>

enum { GATHERED = 64 };

static void *take_zeros(store *memory, size_t size) {
    void *block = store_take(memory, size + !size);
    return block ? memset(block, 0, size) : NULL;
}

static size_t largest_state(const schema *rules) {
    size_t largest = 0;
    for (int type = 0; type < rules->type_count; type++)
        largest = rules->types[type].size > largest ? rules->types[type].size : largest;
    return largest;
}

static bool worker_init(worker *self, timeline *line, int number) {
    self->line = line;
    self->number = number;
    self->shelf.from = &line->store;
    self->batch = 1;
    turn_init(&self->turn, line->rules, &event_senses, self);

    self->turn.tallies = self->counted = census_new(line->rules);
    self->outboxes = take_zeros(&line->store, (size_t)line->worker_count * sizeof *self->outboxes);
    self->before = take_zeros(&line->store, largest_state(line->rules));
    return self->counted && self->outboxes && self->before;
}

static void worker_release(worker *self) {
    for (int i = 0; self->outboxes && i < self->line->worker_count; i++)
        buffer_free(&self->outboxes[i]);
    buffer *lists[] = {&self->box.notices,    &self->history.records,
                       &self->history.blocks, &self->history.spare_blocks,
                       &self->reading,        &self->held,
                       &self->unborn,         &self->departed,
                       &self->samples};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++)
        buffer_free(lists[i]);
    queue_free(&self->queue);
    free(self->counted);
    turn_release(&self->turn);
}

bool timeline_report_starving(const timeline *line) {
    return fault_set(line->context->error, FAULT_RUN,
                     "out of memory after time %g, with %.1f GB of agents, people and events; make the model "
                     "smaller, or see that its pending events do not multiply",
                     line->committed_until, (double)line->store.mapped / 1e9);
}

void worker_starve(worker *self) {
    self->line->starved = true;
    turn_abandon(&self->turn);
}

timeline *timeline_new(const engine_context *context, int workers) {
    timeline *line = aligned_alloc(_Alignof(timeline), sizeof *line);
    if (!line)
        return NULL;
    const schema *rules = context->rules;
    *line = (timeline){.context = context,
                       .rules = rules,
                       .count = (uint32_t)rules->founders,
                       .worker_count = workers,
                       .bound_count = 1,
                       .window = 1.0 / 16};
    line->dense = !line->count || schema_founder(rules, line->count - 1) == line->count - 1;
    store_init(&line->store);
    line->processes = take_zeros(&line->store, line->count * sizeof *line->processes);
    line->regions = take_zeros(&line->store, line->count * sizeof(region *));
    line->owners = take_zeros(&line->store, line->count * sizeof *line->owners);
    line->workers = take_zeros(&line->store, (size_t)workers * sizeof *line->workers);
    bool ok = line->processes && line->regions && line->owners && line->workers;
    for (int i = 0; ok && i < workers; i++)
        ok = worker_init(&line->workers[i], line, i);
    if (ok)
        return line;
    timeline_free(line);
    return NULL;
}

void timeline_free(timeline *line) {
    for (int i = 0; line->workers && i < line->worker_count && line->workers[i].line; i++)
        worker_release(&line->workers[i]);
    for (uint32_t rank = 0; line->regions && rank < line->count; rank++)
        if (line->regions[rank]) {
            buffer_free(&line->regions[rank]->residents);
            buffer_free(&line->regions[rank]->guests);
            buffer_free(&line->regions[rank]->shares);
        }
    store_release(&line->store);
    free(line);
}

bool timeline_admit(timeline *line, uint32_t rank, int type) {
    process *agent = &line->processes[rank];
    size_t size = line->rules->types[type].size;
    bool shadowed = size > COPIED_STATE && line->worker_count > 1;
    agent->vitals.type = (uint8_t)type;
    agent->state = size <= INLINE_STATE ? agent->small_state : take_zeros(&line->store, size << shadowed);
    return agent->vitals.alive = agent->state != NULL;
}

region *timeline_region(timeline *line, uint32_t rank) {
    if (!line->regions[rank])
        line->regions[rank] = take_zeros(&line->store, sizeof(region));
    return line->regions[rank];
}

person *person_new(shelf *near, hy_id id, size_t size) {
    person *who = shelf_take(near, sizeof *who + size);
    if (who) {
        memset(who, 0, sizeof *who + size);
        who->id = id;
        who->size = (uint32_t)size;
    }
    return who;
}

/* A worker that runs alone does not keep them up. */
static void refresh_shadows(timeline *line) {
    for (uint32_t rank = 0; rank < line->count; rank++) {
        process *agent = &line->processes[rank];
        size_t size = timeline_state_size(line, agent);
        if (agent->vitals.alive && size > COPIED_STATE)
            memcpy((char *)agent->state + size, agent->state, size);
    }
}

bool timeline_rebind(timeline *line, int workers) {
    buffer all = {0};
    for (int i = 0; i < line->bound_count; i++) {
        const queue_entry *entry;
        for (size_t cursor = 0; (entry = queue_walk(&line->workers[i].queue, &cursor));)
            buffer_add(&all, entry, sizeof *entry);
        queue_clear(&line->workers[i].queue);
    }
    bool ok = !all.failed;
    for (size_t i = 0; ok && i < BUFFER_COUNT(queue_entry, &all); i++) {
        queue_entry entry = BUFFER_ITEMS(queue_entry, &all)[i];
        ok = queue_add(&line->workers[line->owners[entry.event->to]].queue, entry);
    }
    buffer_free(&all);
    if (line->bound_count == 1 && workers > 1)
        refresh_shadows(line);
    line->bound_count = workers;
    return ok;
}

double timeline_earliest(timeline *line) {
    double earliest = INFINITY;
    for (int i = 0; i < line->bound_count; i++) {
        const event *next = worker_next(&line->workers[i]);
        if (next && next->at.time < earliest)
            earliest = next->at.time;
    }
    return earliest;
}

bool timeline_pending(const timeline *line, pending_cursor *at) {
    for (const queue_entry *entry; at->worker < line->bound_count; at->worker++, at->place = 0)
        while ((entry = queue_walk(&line->workers[at->worker].queue, &at->place)))
            if (!(at->event = entry->event)->cancelled)
                return true;
    return false;
}

/* Small states are gathered, since a census takes many at once much faster than one by one. */
void timeline_count(const timeline *line, int owner, census *counted) {
    _Alignas(CACHE_LINE) char states[GATHERED][INLINE_STATE];
    size_t gathered = 0;
    int type = 0;
    for (uint32_t rank = 0; rank < line->count; rank++) {
        const process *agent = &line->processes[rank];
        if ((owner != ALL_WORKERS && line->owners[rank] != owner) || !agent->vitals.alive)
            continue;
        if (agent->state != agent->small_state) {
            census_add(counted, line->rules, agent->vitals.type, agent->state, 0, 1);
            continue;
        }
        if (gathered == GATHERED || agent->vitals.type != type) {
            census_add(counted, line->rules, type, states, INLINE_STATE, gathered);
            gathered = 0;
            type = agent->vitals.type;
        }
        memcpy(states[gathered++], agent->small_state, INLINE_STATE);
    }
    census_add(counted, line->rules, type, states, INLINE_STATE, gathered);
}

int64_t timeline_living(const timeline *line) {
    int64_t living = 0;
    for (uint32_t rank = 0; rank < line->count; rank++)
        living += line->processes[rank].vitals.alive;
    return living;
}

event_counts timeline_counts(const timeline *line) {
    event_counts total = {0};
    for (int i = 0; i < line->worker_count; i++) {
        total.committed += line->workers[i].counts.committed;
        total.rolled_back += line->workers[i].counts.rolled_back;
        total.dropped += line->workers[i].counts.dropped;
    }
    return total;
}
