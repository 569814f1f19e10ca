/* Streams all nodes' agents through node 0 in order of id, holding one piece from each at a time. */
#include "coordinator/baton.h"

#include <stdlib.h>

typedef struct {
    int rank;
    buffer bytes; /* empty after the node's last piece */
    size_t offset;
    agent_record next;
} stream;

typedef struct {
    conductor *leader;
    piece_writer writer;
    stream *streams; /* the first `open` have an agent waiting, and form a heap by its id */
    int count, open;
} merger;

static const piece *piece_of(const stream *from) {
    return from->bytes.size ? (const piece *)(void *)from->bytes.data : NULL;
}

static bool fetch(merger *merging, stream *from) {
    conductor *leader = merging->leader;
    from->offset = 0;
    if (team_fetch(leader->team, from->rank, &from->bytes) &&
        (!from->bytes.size ||
         (piece_check(leader->rules, from->bytes.data, from->bytes.size, &leader->error) &&
          team_pass(leader->team, from->rank, NULL, 0))))
        return true;
    from->bytes.size = 0;
    return false;
}

static bool has_agent(merger *merging, stream *from) {
    while (piece_of(from) && piece_of(from)->kind == PIECE_AGENTS) {
        if (piece_next_agent(merging->leader->rules, piece_of(from), &from->offset, &from->next))
            return true;
        fetch(merging, from);
    }
    return false;
}

static void swap(stream *a, stream *b) {
    stream kept = *a;
    *a = *b;
    *b = kept;
}

static void sink_down(merger *merging, int at) {
    stream *heap = merging->streams;
    for (int child; (child = 2 * at + 1) < merging->open; at = child) {
        child += child + 1 < merging->open && heap[child + 1].next.id < heap[child].next.id;
        if (heap[at].next.id < heap[child].next.id)
            return;
        swap(&heap[at], &heap[child]);
    }
}

static bool put_up_to(merger *merging, hy_id last) {
    stream *first = merging->streams;
    while (merging->open && first->next.id <= last && piece_put_agent(&merging->writer, &first->next)) {
        if (!has_agent(merging, first))
            swap(first, &merging->streams[--merging->open]);
        sink_down(merging, 0);
    }
    return !merging->writer.failed && !merging->leader->error.kind;
}

static bool put_cells(merger *merging, const piece *one) {
    return one->kind != PIECE_LAYER ||
           piece_put_cells(&merging->writer, (int)one->detail, one->first, piece_body(one), one->count);
}

static bool take_own(void *context, const piece *one) {
    merger *merging = context;
    if (one->kind != PIECE_AGENTS)
        return put_up_to(merging, INT64_MAX) && put_cells(merging, one);
    agent_record agent;
    for (size_t offset = 0; piece_next_agent(merging->leader->rules, one, &offset, &agent);)
        if (!put_up_to(merging, agent.id) || !piece_put_agent(&merging->writer, &agent))
            return false;
    return true;
}

static bool pass_to_lead(void *context, const piece *one) {
    team *all = context;
    buffer taken = {0};
    bool passed = team_pass(all, 0, one, one->size) && team_fetch(all, 0, &taken);
    buffer_free(&taken);
    return passed;
}

static bool visit_by_id(conductor *leader, piece_sink sink, void *context) {
    piece_writer writer = {.rules = leader->rules, .sink = sink, .context = context};
    bool visited =
        leader->kind->visit(leader->engine, (visit_options){.by_id = true, .links = true}, &writer);
    return piece_writer_close(&writer) && visited;
}

static bool merge_streams(merger *merging) {
    for (int i = 0; i < merging->count; i++) {
        merging->streams[i].rank = i + 1;
        if (fetch(merging, &merging->streams[i]) && has_agent(merging, &merging->streams[i]))
            swap(&merging->streams[i], &merging->streams[merging->open++]);
    }
    for (int at = merging->open / 2; at >= 0; at--)
        sink_down(merging, at);
    if (!visit_by_id(merging->leader, take_own, merging) || !put_up_to(merging, INT64_MAX))
        return false;
    for (stream *from = merging->streams; from < merging->streams + merging->count; from++)
        while (piece_of(from))
            if (!put_cells(merging, piece_of(from)) || !fetch(merging, from))
                return false;
    return true;
}

bool merge_by_id(conductor *leader, piece_sink sink, void *context) {
    team *all = leader->team;
    if (all->rank)
        return (visit_by_id(leader, pass_to_lead, all) && team_pass(all, 0, NULL, 0)) ||
               fault_out_of_memory(&leader->error);
    merger merging = {leader,
                      {.rules = leader->rules, .sink = sink, .context = context},
                      calloc((size_t)all->size, sizeof(stream)),
                      all->size - 1,
                      0};
    bool merged = merging.streams && merge_streams(&merging);
    for (int i = 0; merging.streams && i < merging.count; i++)
        buffer_free(&merging.streams[i].bytes);
    free(merging.streams);
    return (piece_writer_close(&merging.writer) && merged) || fault_out_of_memory(&leader->error);
}
