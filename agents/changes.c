#include "agents/changes.h"

#include "agents/id_map.h"

#include <stdlib.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

/* Layers are compared in runs of this many cells. */
enum { RUN_CELLS = 32 };
/* After a frame in which more than three quarters changed, this many pass unexamined. */
enum { RESTING_FRAMES = 30 };

/* A hash of each thing in the last frame. An entry's lowest bit says whether an odd or an even frame saw it,
 * and the next bit is always set, so that 0 means absent. Keys below `dense_count` need no table. */
typedef struct {
    uint64_t *dense;
    size_t dense_count;
    id_map sparse;
    size_t held, seen;
} ledger;

struct change_filter {
    const schema *rules;
    ledger agents, runs;
    uint64_t parity;
    bool whole, ragged, failed;
    int resting; /* frames that are yet to be whole, with this one; the last of them is examined again */
    uint64_t offered, passed; /* bytes of this frame */
    piece_writer writer;
    buffer changed, keys;
};

/* Says whether the thing is new or different. */
static bool note(change_filter *filter, ledger *book, int64_t key, uint64_t hash) {
    uint64_t *entry = (uint64_t)key < book->dense_count ? &book->dense[key] : id_map_put(&book->sparse, key);
    if (!entry) {
        filter->failed = true;
        return false;
    }
    uint64_t before = *entry;
    *entry = (hash & ~UINT64_C(1)) | 2 | filter->parity;
    book->held += before == 0;
    book->seen += before == 0 || (before & 1) != filter->parity;
    return (before ^ *entry) > 1;
}

/* Forgets what this frame did not hold, and leaves those keys in `filter->keys`. */
static void sweep(change_filter *filter, ledger *book) {
    filter->keys.size = 0;
    if (book->seen == book->held)
        return;
    for (size_t at = 0; at < book->sparse.capacity; at++) {
        const id_entry *entry = &book->sparse.entries[at];
        if (entry->key >= 0 && (entry->value & 1) != filter->parity)
            BUFFER_PUSH(int64_t, &filter->keys, entry->key);
    }
    for (size_t at = 0; at < BUFFER_COUNT(int64_t, &filter->keys); at++)
        id_map_remove(&book->sparse, BUFFER_ITEMS(int64_t, &filter->keys)[at]);
    for (size_t at = 0; at < book->dense_count; at++)
        if (book->dense[at] && (book->dense[at] & 1) != filter->parity) {
            book->dense[at] = 0;
            BUFFER_PUSH(int64_t, &filter->keys, (int64_t)at);
        }
    book->held = book->seen;
}

static void forget(ledger *book) {
    if (!book->held)
        return;
    if (book->dense)
        memset(book->dense, 0, book->dense_count * sizeof *book->dense);
    id_map_clear(&book->sparse);
    book->held = 0;
}

change_filter *change_filter_new(const schema *rules) {
    change_filter *filter = calloc(1, sizeof *filter);
    if (filter)
        filter->rules = rules;
    return filter;
}

void change_filter_free(change_filter *filter) {
    if (!filter)
        return;
    free(filter->agents.dense);
    id_map_free(&filter->agents.sparse);
    id_map_free(&filter->runs.sparse);
    buffer_free(&filter->writer.bytes);
    buffer_free(&filter->changed);
    buffer_free(&filter->keys);
    free(filter);
}

bool change_filter_begin(change_filter *filter, bool whole, bool ragged, piece_sink sink, void *context) {
    if (!filter->agents.dense && filter->rules->founders > 0) {
        filter->agents.dense = calloc((size_t)filter->rules->founders, sizeof(uint64_t));
        filter->agents.dense_count = filter->agents.dense ? (size_t)filter->rules->founders : 0;
        filter->failed |= !filter->agents.dense;
    }
    filter->whole = whole || filter->resting;
    filter->offered = filter->passed = 0;
    if (filter->whole) {
        forget(&filter->agents);
        forget(&filter->runs);
    }
    filter->parity ^= 1;
    filter->agents.seen = filter->runs.seen = 0;
    filter->ragged = ragged;
    buffer_free(&filter->writer.bytes);
    filter->writer = (piece_writer){.rules = filter->rules, .sink = sink, .context = context};
    return filter->whole;
}

static uint64_t agent_hash(const change_filter *filter, const agent_record *agent) {
    const agent_type *type = &filter->rules->types[agent->type];
    uint64_t hash = scramble((filter->ragged ? (uint64_t)agent->step : 0) * HY_MAX_TYPES + agent->type);
    for (int at = 0; at < type->declared_span_count; at++) {
        byte_span span = type->declared_spans[at];
        hash = scramble(hash) + XXH3_64bits((const char *)agent->state + span.offset, span.size);
    }
    if (agent->link_count)
        hash = scramble(hash) + XXH3_64bits(agent->links, agent->link_count * sizeof *agent->links);
    return hash;
}

static bool pass_on(change_filter *filter, const piece *one) {
    return filter->writer.sink(filter->writer.context, one);
}

static bool take_agents(change_filter *filter, const piece *one) {
    filter->changed.size = 0;
    bool *changed = buffer_extend(&filter->changed, one->count * sizeof(bool));
    if (!changed)
        return false;
    agent_record agent;
    size_t changes = 0;
    for (size_t offset = 0, at = 0; piece_next_agent(filter->rules, one, &offset, &agent); at++)
        changes += changed[at] = note(filter, &filter->agents, agent.id, agent_hash(filter, &agent));
    filter->passed += changes ? one->size * changes / one->count : 0;
    if (changes == one->count)
        return pass_on(filter, one);
    for (size_t offset = 0, at = 0; changes && piece_next_agent(filter->rules, one, &offset, &agent); at++) {
        if (changed[at] && !piece_put_agent(&filter->writer, &agent))
            return false;
        changes -= changed[at];
    }
    return true;
}

static bool put_cells(change_filter *filter, const piece *one, size_t from, size_t to) {
    const double *values = piece_body(one);
    filter->passed += (to - from) * sizeof *values;
    return from == to || piece_put_cells(&filter->writer, (int)one->detail, one->first + (hy_cell)from,
                                         values + from, to - from);
}

static bool take_cells(change_filter *filter, const piece *one) {
    const double *values = piece_body(one);
    size_t changed_from = 0;
    for (size_t at = 0, end; at < one->count; at = end) {
        hy_cell cell = one->first + (hy_cell)at;
        end = at + RUN_CELLS - (size_t)cell % RUN_CELLS;
        end = end < one->count ? end : one->count;
        uint64_t hash = XXH3_64bits(values + at, (end - at) * sizeof *values);
        if (note(filter, &filter->runs, cell * HY_MAX_LAYERS + one->detail, hash))
            continue;
        if (!put_cells(filter, one, changed_from, at))
            return false;
        changed_from = end;
    }
    return put_cells(filter, one, changed_from, one->count);
}

bool change_filter_take(void *context, const piece *one) {
    change_filter *filter = context;
    filter->offered += one->size;
    bool taken = filter->resting > 1         ? pass_on(filter, one)
                 : one->kind == PIECE_AGENTS ? take_agents(filter, one)
                 : one->kind == PIECE_LAYER  ? take_cells(filter, one)
                                             : pass_on(filter, one);
    filter->failed |= !taken;
    return !filter->failed;
}

bool change_filter_end(change_filter *filter) {
    if (filter->resting)
        filter->resting--;
    else if (!filter->whole && filter->passed > filter->offered / 4 * 3)
        filter->resting = RESTING_FRAMES + 1;
    sweep(filter, &filter->runs);
    sweep(filter, &filter->agents);
    for (size_t at = 0; !filter->failed && at < BUFFER_COUNT(hy_id, &filter->keys); at++)
        filter->failed = !piece_put_death(&filter->writer, BUFFER_ITEMS(hy_id, &filter->keys)[at]);
    bool closed = piece_writer_close(&filter->writer);
    filter->writer.bytes = (buffer){0};
    return closed && !filter->failed && !filter->keys.failed;
}
