#include "observer/feed/news.h"

#include "observer/feed/packing.h"

typedef struct {
    const resident *const *items;
    size_t count;
} selection;

/* Copies `size` bytes from each agent. The usual sizes get loops of their own, with no call in them. */
static void pack_slice(buffer *out, const char *key, selection chosen, size_t offset, size_t size) {
    char *column = pack_column(out, key, chosen.count * size);
    for (size_t at = 0; column && at < chosen.count; at++) {
        const char *from = (const char *)chosen.items[at] + offset;
        if (size == 8)
            memcpy(column + at * 8, from, 8);
        else if (size == 4)
            memcpy(column + at * 4, from, 4);
        else if (size == 1)
            column[at] = *from;
        else
            memcpy(column + at * size, from, size);
    }
}

static void pack_link_slice(buffer *out, const char *key, selection chosen, size_t offset) {
    size_t links = 0;
    for (size_t at = 0; at < chosen.count; at++)
        links += chosen.items[at]->link_count;
    char *column = pack_column(out, key, links * 8);
    for (size_t at = 0; column && at < chosen.count; at++)
        for (uint32_t link = 0; link < chosen.items[at]->link_count; link++)
            column = mempcpy(column, (const char *)&chosen.items[at]->links[link] + offset, 8);
}

static void pack_agents(buffer *out, const scene *world, const agent_type *type, selection chosen) {
    const schema *rules = world->rules;
    pack_map(out, 4U + world->partial + (rules->network ? 2U + rules->weighted : 0));
    pack_slice(out, "id", chosen, offsetof(resident, id), sizeof(hy_id));
    pack_slice(out, "node", chosen, offsetof(resident, node), 1);
    pack_slice(out, "colour", chosen, offsetof(resident, colour), 1);
    if (world->partial)
        pack_slice(out, "step", chosen, offsetof(resident, step), sizeof(int64_t));
    if (rules->network) {
        pack_slice(out, "degree", chosen, offsetof(resident, link_count), sizeof(uint32_t));
        pack_link_slice(out, "links", chosen, offsetof(agent_link, to));
        if (rules->weighted)
            pack_link_slice(out, "weights", chosen, offsetof(agent_link, weight));
    }
    pack_list(out, "fields", (size_t)type->field_count);
    for (const hy_field *field = type->declared->fields; field < type->declared->fields + type->field_count;
         field++)
        pack_slice(out, NULL, chosen, sizeof(resident) + field->offset, field->size * field->length);
}

static void pack_types(buffer *out, const scene *world, uint32_t since) {
    buffer chosen = {0};
    pack_list(out, "agents", (size_t)world->rules->type_count);
    for (int type = 0; type < world->rules->type_count; type++) {
        chosen.size = 0;
        for (size_t at = 0, count = scene_count(world, type); at < count; at++)
            if (scene_at(world, type, at)->changed > since)
                BUFFER_PUSH(resident *, &chosen, scene_at(world, type, at));
        pack_agents(out, world, &world->rules->types[type],
                    (selection){(void *)chosen.data, BUFFER_COUNT(resident *, &chosen)});
    }
    out->failed |= chosen.failed;
    buffer_free(&chosen);
}

static void pack_bytes(buffer *out, const char *key, const void *data, size_t size) {
    char *column = pack_column(out, key, size);
    if (column && size)
        memcpy(column, data, size);
}

static void pack_layer(buffer *out, const scene *world, int layer, uint32_t since) {
    const uint32_t *changed = world->cell_changed[layer];
    int64_t cells = space_cells(&world->rules->space), count = 0;
    for (hy_cell cell = 0; cell < cells; cell++)
        count += changed[cell] > since;
    bool all = !since || count > cells / 2;
    pack_map(out, all ? 1 : 2);
    if (all) {
        pack_bytes(out, "value", world->layers[layer], (size_t)cells * sizeof(double));
        return;
    }
    for (int values = 0; values < 2; values++) {
        char *column = pack_column(out, values ? "value" : "cell", (size_t)count * 8);
        for (hy_cell cell = 0; column && cell < cells; cell++)
            if (changed[cell] > since)
                column = mempcpy(column, values ? (const void *)&world->layers[layer][cell] : &cell, 8);
    }
}

void news_births(const scene *world, uint32_t since, buffer *ids) {
    const resident *one;
    for (scene_walk walk = {0}; since && (one = scene_next(world, &walk));)
        if (one->born > since)
            BUFFER_PUSH(hy_id, ids, one->id);
}

void news_deaths(const scene *world, uint32_t since, buffer *ids) {
    const departure *gone = BUFFER_ITEMS(departure, &world->departures);
    for (size_t at = BUFFER_COUNT(departure, &world->departures); at-- > 0 && gone[at].died > since;)
        if (gone[at].born <= since)
            BUFFER_PUSH(hy_id, ids, gone[at].id);
}

static void pack_turnover(buffer *out, const scene *world, uint32_t since) {
    buffer ids = {0};
    news_births(world, since, &ids);
    pack_bytes(out, "births", ids.data, ids.size);
    ids.size = 0;
    news_deaths(world, since, &ids);
    pack_bytes(out, "deaths", ids.data, ids.size);
    out->failed |= ids.failed;
    buffer_free(&ids);
}

static void pack_figures(buffer *out, const node_figures *node) {
    pack_map(out, 7);
    pack_integer(out, "agents", node->agents);
    pack_integer(out, "updates", node->updates);
    pack_integer(out, "messages", node->messages);
    pack_integer(out, "bytes", node->bytes);
    pack_integer(out, "rounds", node->rounds);
    pack_real(out, "busy_seconds", node->busy_seconds);
    pack_real(out, "blocked_seconds", node->blocked_seconds);
}

void news_pack_frame(buffer *out, const scene *world, uint32_t since) {
    bool whole = scene_needs_whole(world, since);
    pack_map(out, 11);
    pack_text(out, "kind", "frame");
    pack_integer(out, "sequence", world->sequence);
    pack_integer(out, "since", since);
    pack_flag(out, "whole", whole);
    pack_integer(out, "step", world->step);
    pack_flag(out, "partial", world->partial);
    since = whole ? 0 : since;
    pack_turnover(out, world, since);
    pack_types(out, world, since);
    pack_list(out, "layers", (size_t)world->rules->layer_count);
    for (int layer = 0; layer < world->rules->layer_count; layer++)
        pack_layer(out, world, layer, since);
    pack_list(out, "nodes", (size_t)world->nodes);
    for (int node = 0; node < world->nodes; node++)
        pack_figures(out, &world->figures[node]);
}

void news_pack_rows(buffer *out, const history *past, size_t first, size_t count) {
    pack_map(out, 3);
    pack_text(out, "kind", "metrics");
    for (int index = -1; index < past->columns; index++) {
        char *column = pack_column(out, index < 0 ? "step" : NULL, count * 8);
        for (size_t at = first; column && at < first + count; at++) {
            const metric_row *row = history_row(past, at);
            column = mempcpy(column, index < 0 ? (const void *)&row->step : &row->values[index], 8);
        }
        if (index < 0)
            pack_list(out, "values", (size_t)past->columns);
    }
}

void news_pack_end(buffer *out, const stage_ending *ending) {
    pack_map(out, 4);
    pack_text(out, "kind", "end");
    pack_text(out, "ended", ending->how);
    pack_text(out, "digest", ending->digest);
    pack_text(out, "error", ending->error);
}

static void pack_state(buffer *out, const stage *show) {
    pack_map(out, 3);
    pack_text(out, "kind", "state");
    pack_flag(out, "paused", show->paused);
    pack_real(out, "pace", show->pace);
}

void news_pack(buffer *out, const stage *show, news_cursor *told) {
    size_t first = told->rewinds == show->rewinds ? history_until(&show->past, told->next_row - 1) : 0;
    size_t rows = history_count(&show->past) - first;
    bool greeting = !told->version, frame = told->sequence != show->world.sequence;
    bool state = told->paused != show->paused || told->pace != show->pace;
    bool end = show->ending.how[0] && !told->ended;
    msgpack_packer packer = packer_for(out);
    msgpack_pack_array(&packer, (size_t)greeting + (rows > 0) + frame + state + end);
    if (greeting)
        buffer_add(out, show->description.data, show->description.size);
    if (rows)
        news_pack_rows(out, &show->past, first, rows);
    if (frame)
        news_pack_frame(out, &show->world, told->sequence);
    if (state)
        pack_state(out, show);
    if (end)
        news_pack_end(out, &show->ending);
    *told =
        (news_cursor){show->version, show->world.sequence,     show->rewinds, history_last(&show->past) + 1,
                      show->paused,  show->ending.how[0] != 0, show->pace};
}
