#include "observer/feed/mirror.h"

#include "observer/picture/palette.h"

#define LAST_STEP (INT64_C(1) << 62)

static int64_t integer_at(msgpack_object_bin column, size_t index) {
    int64_t value;
    memcpy(&value, column.ptr + index * sizeof value, sizeof value);
    return value;
}

static double real_at(msgpack_object_bin column, size_t index) {
    double value;
    memcpy(&value, column.ptr + index * sizeof value, sizeof value);
    return value;
}

static bool columns_fit(msgpack_object column, size_t size) {
    return column.type == MSGPACK_OBJECT_BIN && column.via.bin.size == size;
}

static bool take_schema(mirror *copy, msgpack_object message, fault *error) {
    buffer packed = {0}, *held = &copy->show.description;
    msgpack_packer packer = packer_for(&packed);
    if (msgpack_pack_object(&packer, message) != 0) {
        buffer_free(&packed);
        return fault_out_of_memory(error);
    }
    if (copy->known) {
        bool same = packed.size == held->size && memcmp(packed.data, held->data, held->size) == 0;
        buffer_free(&packed);
        return same || fault_set(error, FAULT_RUN, "another run has taken its place");
    }
    buffer_free(held);
    *held = packed;
    copy->known = description_unpack(message, error);
    if (copy->known)
        stage_init(&copy->show, &copy->known->rules);
    return copy->known != NULL;
}

static bool take_rows(mirror *copy, msgpack_object message) {
    history *past = &copy->show.past;
    msgpack_object_bin steps = unpack_column(message, "step");
    msgpack_object_array columns = unpack_list(message, "values");
    bool fits = (int)columns.size == past->columns;
    for (uint32_t at = 0; fits && at < columns.size; at++)
        fits = columns_fit(columns.ptr[at], steps.size);
    double values[HY_MAX_METRICS];
    for (size_t row = 0; fits && row < steps.size / 8; row++) {
        int64_t step = integer_at(steps, row);
        for (uint32_t at = 0; at < columns.size; at++)
            values[at] = real_at(columns.ptr[at].via.bin, row);
        fits = step >= 0 && step <= LAST_STEP && history_add(past, step, values);
        copy->first_new_row = step < copy->first_new_row ? step : copy->first_new_row;
    }
    return fits;
}

/* The columns of one type. */
typedef struct {
    size_t count, next_link;
    msgpack_object_bin ids, nodes, colours, steps, degrees, targets, weights;
    msgpack_object_array fields;
    buffer state, links;
} table;

static bool open_table(table *from, const scene *world, const agent_type *type, msgpack_object map) {
    *from = (table){.ids = unpack_column(map, "id"),
                    .nodes = unpack_column(map, "node"),
                    .colours = unpack_column(map, "colour"),
                    .steps = unpack_column(map, "step"),
                    .degrees = unpack_column(map, "degree"),
                    .targets = unpack_column(map, "links"),
                    .weights = unpack_column(map, "weights"),
                    .fields = unpack_list(map, "fields")};
    size_t count = from->count = from->ids.size / 8;
    bool fits = from->nodes.size == count && from->colours.size == count &&
                from->steps.size == (world->partial ? count * 8 : 0) &&
                from->degrees.size == (world->rules->network ? count * 4 : 0) &&
                from->weights.size == (world->rules->weighted ? from->targets.size : 0) &&
                (int)from->fields.size == type->field_count;
    for (int at = 0; fits && at < type->field_count; at++) {
        const hy_field *field = &type->declared->fields[at];
        fits = columns_fit(from->fields.ptr[at], count * field->size * field->length);
    }
    return fits && buffer_extend(&from->state, type->size + 1);
}

static bool read_links(table *from, size_t row, agent_record *agent) {
    uint32_t degree = 0;
    if (from->degrees.size)
        memcpy(&degree, from->degrees.ptr + row * sizeof degree, sizeof degree);
    if (degree > from->targets.size / 8 - from->next_link)
        return false;
    from->links.size = 0;
    for (; degree; degree--, from->next_link++)
        BUFFER_PUSH(agent_link, &from->links,
                    {integer_at(from->targets, from->next_link),
                     from->weights.size ? real_at(from->weights, from->next_link) : 1});
    agent->links = BUFFER_ITEMS(agent_link, &from->links);
    agent->link_count = BUFFER_COUNT(agent_link, &from->links);
    return !from->links.failed;
}

static bool take_agent(scene *world, table *from, int index, size_t row) {
    const agent_type *type = &world->rules->types[index];
    agent_record agent = {.id = integer_at(from->ids, row),
                          .type = index,
                          .step = from->steps.size ? integer_at(from->steps, row) : world->step,
                          .state = from->state.data};
    int colour = (unsigned char)from->colours.ptr[row];
    if (agent.id < 0 || colour >= type_colour_count(type) || !read_links(from, row, &agent))
        return false;
    for (int at = 0; at < type->field_count; at++) {
        const hy_field *field = &type->declared->fields[at];
        size_t size = field->size * field->length;
        memcpy(from->state.data + field->offset, from->fields.ptr[at].via.bin.ptr + row * size, size);
    }
    scene_put(world, &agent, (unsigned char)from->nodes.ptr[row], colour);
    return true;
}

static bool take_agents(scene *world, int type, msgpack_object map) {
    table from;
    bool fits = open_table(&from, world, &world->rules->types[type], map);
    for (size_t row = 0; fits && row < from.count; row++)
        fits = take_agent(world, &from, type, row);
    buffer_free(&from.state);
    buffer_free(&from.links);
    return fits;
}

static bool take_layer(scene *world, int layer, msgpack_object map) {
    msgpack_object_bin cells = unpack_column(map, "cell"), values = unpack_column(map, "value");
    if (cells.size && cells.size != values.size)
        return false;
    for (size_t at = 0; at < values.size / 8; at++)
        scene_put_cell(world, layer, cells.size ? integer_at(cells, at) : (hy_cell)at, real_at(values, at));
    return true;
}

static void take_figures(scene *world, msgpack_object_array nodes) {
    for (world->nodes = 0; world->nodes < MAX_NODES && (uint32_t)world->nodes < nodes.size; world->nodes++) {
        msgpack_object map = nodes.ptr[world->nodes];
        world->figures[world->nodes] =
            (node_figures){unpack_integer(map, "agents"),      unpack_integer(map, "updates"),
                           unpack_integer(map, "messages"),    unpack_integer(map, "bytes"),
                           unpack_integer(map, "rounds"),      unpack_real(map, "busy_seconds"),
                           unpack_real(map, "blocked_seconds")};
    }
}

static bool take_contents(scene *world, msgpack_object message) {
    msgpack_object_array types = unpack_list(message, "agents"), layers = unpack_list(message, "layers");
    msgpack_object_bin deaths = unpack_column(message, "deaths");
    bool fits = (int)types.size == world->rules->type_count && (int)layers.size == world->rules->layer_count;
    for (size_t at = 0; at < deaths.size / 8; at++)
        scene_remove(world, integer_at(deaths, at), ANY_NODE);
    for (int type = 0; fits && type < (int)types.size; type++)
        fits = take_agents(world, type, types.ptr[type]);
    for (int layer = 0; fits && layer < (int)layers.size; layer++)
        fits = take_layer(world, layer, layers.ptr[layer]);
    take_figures(world, unpack_list(message, "nodes"));
    return fits;
}

static bool take_frame(mirror *copy, msgpack_object message) {
    scene *world = &copy->show.world;
    int64_t step = unpack_integer(message, "step");
    copy->whole = unpack_flag(message, "whole");
    copy->since = unpack_integer(message, "since");
    if (step < 0 || step > LAST_STEP || (!copy->whole && (!copy->frames || copy->since != copy->sequence)) ||
        !scene_begin(world, step, unpack_flag(message, "partial")))
        return false;
    if (copy->whole)
        scene_doubt(world, ANY_NODE);
    bool fits = take_contents(world, message);
    copy->sequence = unpack_integer(message, "sequence");
    copy->frames++;
    return scene_end(world, fits && copy->whole) && fits;
}

static void take_end(stage_ending *ending, msgpack_object message) {
    unpack_text(message, "ended", ending->how, sizeof ending->how);
    unpack_text(message, "digest", ending->digest, sizeof ending->digest);
    unpack_text(message, "error", ending->error, sizeof ending->error);
}

/* Kinds of message that a later release adds are passed over. */
static bool take_message(mirror *copy, msgpack_object message, fault *error) {
    if (unpack_says(message, "kind", "schema"))
        return take_schema(copy, message, error);
    if (!copy->known)
        return false;
    if (unpack_says(message, "kind", "frame"))
        return take_frame(copy, message) || (copy->show.world.failed && fault_out_of_memory(error));
    if (unpack_says(message, "kind", "metrics"))
        return take_rows(copy, message);
    if (unpack_says(message, "kind", "end"))
        take_end(&copy->show.ending, message);
    if (unpack_says(message, "kind", "state")) {
        copy->show.paused = unpack_flag(message, "paused");
        copy->show.pace = unpack_real(message, "pace");
    }
    return true;
}

bool mirror_take(mirror *copy, const void *bytes, size_t size, fault *error) {
    msgpack_unpacked tree;
    bool taken = unpack_whole(&tree, bytes, size) && tree.data.type == MSGPACK_OBJECT_ARRAY;
    for (uint32_t at = 0; taken && at < tree.data.via.array.size; at++)
        taken = take_message(copy, tree.data.via.array.ptr[at], error);
    msgpack_unpacked_destroy(&tree);
    return (taken && copy->known) || fault_set(error, FAULT_INPUT, "it holds a malformed message");
}

void mirror_free(mirror *copy) {
    stage_free(&copy->show);
    description_free(copy->known);
}
