#include "agents/piece.h"

enum { PIECE_TARGET = 256 << 10, ENTRY_FRESH = 1, ENTRY_EXTRAS = 2 };

/* An agent in a piece: this, its state padded to 8, and with ENTRY_EXTRAS an `extras` and what that counts.
 */
typedef struct {
    hy_id id;
    int64_t step;
    uint32_t type, flags;
} entry;

typedef struct {
    int64_t wake_at;
    uint32_t links, watches;
    uint64_t inbox_size;
} extras;

static piece *open_piece(const piece_writer *writer) {
    return writer->bytes.size ? (piece *)(void *)writer->bytes.data : NULL;
}

static bool flush(piece_writer *writer) {
    piece *open = open_piece(writer);
    writer->failed |= writer->bytes.failed;
    if (open && !writer->failed) {
        open->size = writer->bytes.size;
        writer->failed = !writer->sink(writer->context, open);
    }
    writer->bytes.size = 0;
    return !writer->failed;
}

/* Returns room for `size` more bytes, which hold `count` things, in a piece like `head`. */
static char *extend(piece_writer *writer, piece head, size_t size) {
    const piece *open = open_piece(writer);
    bool continues = open && open->kind == head.kind && open->detail == head.detail &&
                     writer->bytes.size < PIECE_TARGET &&
                     (head.kind != PIECE_LAYER || open->first + (int64_t)open->count == head.first);
    uint64_t count = head.count;
    head.count = 0;
    char *room = NULL;
    if (!writer->failed && (continues || (flush(writer) && buffer_add(&writer->bytes, &head, sizeof head))))
        room = buffer_extend(&writer->bytes, size);
    if (room)
        open_piece(writer)->count += count;
    writer->failed |= !room;
    return room;
}

static char *put(char *room, const void *data, size_t size) {
    if (size)
        memcpy(room, data, size);
    return room + size;
}

static inline void put_state(char *room, const void *state, size_t size) {
    if (size % 8)
        memset(room + size / 8 * 8, 0, 8);
    state_copy(room, state, size);
}

bool piece_put_agent(piece_writer *writer, const agent_record *agent) {
    size_t size = writer->rules->types[agent->type].size, padded = agent->fresh ? 0 : round_to_8(size);
    size_t links = agent->link_count * sizeof(agent_link), watches = agent->watch_count * sizeof(watch);
    bool more = agent->wake_at || links || watches || agent->inbox_size;
    char *room =
        extend(writer, (piece){.kind = PIECE_AGENTS, .count = 1},
               sizeof(entry) + padded + (more ? sizeof(extras) + links + watches + agent->inbox_size : 0));
    if (!room)
        return false;
    entry head = {agent->id, agent->step, (uint32_t)agent->type,
                  (agent->fresh ? ENTRY_FRESH : 0) | (more ? ENTRY_EXTRAS : 0)};
    room = put(room, &head, sizeof head);
    if (padded)
        put_state(room, agent->state, size);
    if (more) {
        extras counts = {agent->wake_at, (uint32_t)agent->link_count, (uint32_t)agent->watch_count,
                         agent->inbox_size};
        room = put(room + padded, &counts, sizeof counts);
        put(put(put(room, agent->links, links), agent->watches, watches), agent->inbox, agent->inbox_size);
    }
    return true;
}

bool piece_put_plain_agents(piece_writer *writer, int type, int64_t step, const hy_id *ids,
                            const void *const *states, size_t count) {
    size_t size = writer->rules->types[type].size, stride = sizeof(entry) + round_to_8(size);
    size_t most = PIECE_TARGET / 16 / stride + 1;
    for (size_t at = 0; at < count;) {
        size_t end = count - at < most ? count : at + most;
        char *room = extend(writer, (piece){.kind = PIECE_AGENTS, .count = end - at}, (end - at) * stride);
        if (!room)
            return false;
        for (; at < end; at++, room += stride) {
            *(entry *)(void *)room = (entry){ids[at], step, (uint32_t)type, 0};
            put_state(room + sizeof(entry), states[at], size);
        }
    }
    return true;
}

static bool put_things(piece_writer *writer, piece head, const void *data, size_t size) {
    char *room = extend(writer, head, round_to_8(size));
    if (room)
        memset(put(room, data, size), 0, round_to_8(size) - size);
    return room != NULL;
}

bool piece_put_cells(piece_writer *writer, int layer, hy_cell first, const double *values, size_t count) {
    const size_t most = PIECE_TARGET / sizeof *values;
    for (size_t done = 0; done < count; done += most) {
        size_t part = count - done < most ? count - done : most;
        piece head = {
            .kind = PIECE_LAYER, .detail = (uint32_t)layer, .first = first + (int64_t)done, .count = part};
        if (!put_things(writer, head, values + done, part * sizeof *values))
            return false;
    }
    return !writer->failed;
}

bool piece_put_link(piece_writer *writer, input_link link) {
    return put_things(writer, (piece){.kind = PIECE_LINKS, .count = 1}, &link, sizeof link);
}

bool piece_put_death(piece_writer *writer, hy_id id) {
    return put_things(writer, (piece){.kind = PIECE_DEATHS, .count = 1}, &id, sizeof id);
}

bool piece_put_whole(piece_writer *writer, piece_kind kind, uint64_t count, const void *body, size_t size) {
    return flush(writer) && put_things(writer, (piece){.kind = kind, .count = count}, body, size) &&
           flush(writer);
}

bool piece_writer_close(piece_writer *writer) {
    bool flushed = flush(writer);
    buffer_free(&writer->bytes);
    return flushed;
}

/* NULL if the piece is too short. */
static const void *take(const piece *one, size_t *offset, uint64_t size) {
    if (size > one->size - sizeof *one - *offset)
        return NULL;
    *offset += size;
    return (const char *)piece_body(one) + *offset - size;
}

bool piece_next_agent(const schema *rules, const piece *one, size_t *offset, agent_record *agent) {
    const entry *head = take(one, offset, sizeof *head);
    if (!head || head->type >= (uint32_t)rules->type_count)
        return false;
    *agent = (agent_record){
        .id = head->id, .type = (int)head->type, .fresh = head->flags & ENTRY_FRESH, .step = head->step};
    const agent_type *type = &rules->types[head->type];
    agent->state = agent->fresh ? type->initial : take(one, offset, round_to_8(type->size));
    if (!agent->state || !(head->flags & ENTRY_EXTRAS))
        return agent->state != NULL;
    const extras *counts = take(one, offset, sizeof *counts);
    if (!counts || counts->inbox_size % 8)
        return false;
    agent->wake_at = counts->wake_at;
    agent->link_count = counts->links;
    agent->watch_count = counts->watches;
    agent->inbox_size = counts->inbox_size;
    agent->links = take(one, offset, agent->link_count * sizeof(agent_link));
    agent->watches = take(one, offset, agent->watch_count * sizeof(watch));
    agent->inbox = take(one, offset, agent->inbox_size);
    return agent->links && agent->watches && agent->inbox;
}
