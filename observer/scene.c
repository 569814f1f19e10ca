#include "observer/scene.h"

#include "observer/picture/palette.h"

#include <stdlib.h>

enum { FEW_DEPARTURES = 1 << 16, MOST_DENSE = 1 << 28, BATCH = 32 };

void scene_free(scene *world) {
    resident *one;
    for (scene_walk walk = {0}; world->links && (one = scene_next(world, &walk));)
        free(one->links);
    for (int type = 0; type < HY_MAX_TYPES; type++)
        buffer_free(&world->residents[type]);
    for (int layer = 0; layer < HY_MAX_LAYERS; layer++) {
        free(world->layers[layer]);
        free(world->cell_changed[layer]);
    }
    buffer_free(&world->departures);
    free(world->dense);
    id_map_free(&world->sparse);
    *world = (scene){.rules = world->rules};
}

static bool allocate(scene *world) {
    const schema *rules = world->rules;
    size_t count = (size_t)(rules->founders < MOST_DENSE ? rules->founders : MOST_DENSE);
    bool enough = (world->dense = calloc(count + 1, sizeof *world->dense));
    world->dense_count = enough ? count : 0;
    for (int layer = 0; layer < rules->layer_count; layer++) {
        world->layers[layer] = calloc((size_t)space_cells(&rules->space), sizeof(double));
        world->cell_changed[layer] = calloc((size_t)space_cells(&rules->space), sizeof(uint32_t));
        enough = enough && world->layers[layer] && world->cell_changed[layer];
    }
    return enough;
}

bool scene_begin(scene *world, int64_t step, bool partial) {
    world->failed = world->failed || (!world->dense && !allocate(world));
    if ((int64_t)BUFFER_COUNT(departure, &world->departures) > FEW_DEPARTURES + world->population) {
        world->departures.size = 0;
        world->oldest = world->sequence;
    }
    if (partial != world->partial)
        world->oldest = world->sequence + 1;
    world->news = !world->sequence || step != world->step || partial != world->partial;
    world->step = step;
    world->partial = partial;
    return !world->failed;
}

/* An entry of the index is 0 for nobody. */
static uint64_t entry_for(int type, size_t offset) { return (offset + 1) * HY_MAX_TYPES + (uint64_t)type; }

static uint64_t *find_entry(const scene *world, hy_id id) {
    return (uint64_t)id < world->dense_count ? &world->dense[id] : id_map_find(&world->sparse, id);
}

resident *scene_find(const scene *world, hy_id id) {
    const uint64_t *entry = find_entry(world, id);
    if (!entry || !*entry)
        return NULL;
    return (void *)(world->residents[*entry % HY_MAX_TYPES].data + (*entry / HY_MAX_TYPES - 1));
}

static resident *admit(scene *world, hy_id id, int type) {
    buffer *table = &world->residents[type];
    size_t stride = scene_stride(world, type);
    if (!buffer_reserve(table, stride))
        return NULL;
    uint64_t *entry = (uint64_t)id < world->dense_count ? &world->dense[id] : id_map_put(&world->sparse, id);
    if (!entry)
        return NULL;
    *entry = entry_for(type, table->size);
    resident *one = memset(buffer_extend(table, stride), 0, stride);
    *one = (resident){
        .id = id, .type = (uint8_t)type, .born = world->sequence + 1, .changed = world->sequence + 1};
    world->population++;
    world->news = true;
    return one;
}

/* The last of its type takes its place. */
static void evict(scene *world, resident *one) {
    buffer *table = &world->residents[one->type];
    size_t stride = scene_stride(world, one->type);
    BUFFER_PUSH(departure, &world->departures, {one->id, one->born, world->sequence + 1});
    world->links -= one->link_count;
    free(one->links);
    table->size -= stride;
    const resident *last = (void *)(table->data + table->size);
    *find_entry(world, last->id) = *find_entry(world, one->id);
    *find_entry(world, one->id) = 0;
    if ((uint64_t)one->id >= world->dense_count)
        id_map_remove(&world->sparse, one->id);
    memmove(one, last, stride);
    world->population--;
    world->news = true;
}

/* Says whether they changed. */
static bool set_links(scene *world, resident *one, const agent_record *agent) {
    size_t size = agent->link_count * sizeof(agent_link);
    if (agent->link_count == one->link_count && (!size || memcmp(one->links, agent->links, size) == 0))
        return false;
    free(one->links);
    one->links = size ? malloc(size) : NULL;
    world->failed |= size && !one->links;
    world->links -= one->link_count;
    one->link_count = one->links ? (uint32_t)agent->link_count : 0;
    world->links += one->link_count;
    if (one->links)
        memcpy(one->links, agent->links, size);
    return true;
}

void scene_put(scene *world, const agent_record *agent, int node, int colour) {
    resident *one = scene_find(world, agent->id);
    if (one && one->type != agent->type) {
        evict(world, one);
        one = NULL;
    }
    if (!one && (agent->id < 0 || !(one = admit(world, agent->id, agent->type)))) {
        world->failed = true;
        return;
    }
    size_t size = world->rules->types[agent->type].size;
    node = node == ANY_NODE ? one->node : node;
    if (set_links(world, one, agent) || one->node != node || (world->partial && one->step != agent->step) ||
        memcmp(one + 1, agent->state, size) != 0) {
        memcpy(one + 1, agent->state, size);
        one->changed = world->sequence + 1;
        world->news = true;
    }
    one->step = agent->step;
    one->node = (uint8_t)node;
    one->colour = (uint8_t)colour;
    one->doubted = false;
}

void scene_doubt(scene *world, int node) {
    resident *one;
    for (scene_walk walk = {0}; (one = scene_next(world, &walk));)
        one->doubted |= node == ANY_NODE || one->node == node;
}

void scene_remove(scene *world, hy_id id, int node) {
    resident *one = scene_find(world, id);
    if (one && (node == ANY_NODE || one->node == node))
        evict(world, one);
}

void scene_put_cell(scene *world, int layer, hy_cell cell, double value) {
    if (cell < 0 || cell >= space_cells(&world->rules->space))
        return;
    double *held = &world->layers[layer][cell];
    if ((*held == value && signbit(*held) == signbit(value)) || (isnan(*held) && isnan(value)))
        return;
    *held = value;
    world->cell_changed[layer][cell] = world->sequence + 1;
    world->news = true;
}

/* Agents come in order of place, so each costs two cache misses. A batch lets those overlap. */
static void put_agents(scene *world, const piece *one, int node) {
    agent_record batch[BATCH];
    for (size_t offset = 0, count = BATCH; count == BATCH;) {
        for (count = 0; count < BATCH && piece_next_agent(world->rules, one, &offset, &batch[count]); count++)
            if ((uint64_t)batch[count].id < world->dense_count)
                __builtin_prefetch(&world->dense[batch[count].id]);
        for (size_t at = 0; at < count; at++) {
            const resident *known = scene_find(world, batch[at].id);
            if (known) {
                __builtin_prefetch(known);
                __builtin_prefetch((const char *)known + scene_stride(world, batch[at].type) - 1);
            }
        }
        for (const agent_record *agent = batch; agent < batch + count; agent++)
            scene_put(world, agent, node, agent_colour(world->rules, agent->type, agent->state));
    }
}

void scene_put_piece(scene *world, const piece *one, int node) {
    if (world->failed)
        return;
    if (one->kind == PIECE_AGENTS)
        put_agents(world, one, node);
    if (one->kind == PIECE_LAYER)
        for (size_t at = 0; at < one->count; at++)
            scene_put_cell(world, (int)one->detail, one->first + (hy_cell)at,
                           ((const double *)piece_body(one))[at]);
}

bool scene_end(scene *world, bool doubted) {
    for (int type = 0; doubted && type < world->rules->type_count; type++)
        for (size_t at = scene_count(world, type); at-- > 0;)
            if (scene_at(world, type, at)->doubted)
                evict(world, scene_at(world, type, at));
    world->sequence += world->news;
    world->failed |= world->departures.failed;
    return !world->failed;
}
