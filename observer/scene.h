/* The latest known state of a run. It remembers in which frame each thing last changed, so it can tell any
 * watcher what it has missed, merged per agent, without keeping a queue for it. */
#pragma once

#include "agents/id_map.h"
#include "agents/report.h"

/* Its state follows it. */
typedef struct {
    hy_id id;
    int64_t step; /* its own, in a partial scene */
    agent_link *links;
    uint32_t link_count;
    uint32_t born, changed; /* sequence numbers */
    uint8_t type, node, colour;
    bool doubted;
} resident;

typedef struct {
    hy_id id;
    uint32_t born, died;
} departure;

/* Set `rules` and zero the rest. */
typedef struct {
    const schema *rules;
    uint32_t sequence; /* of the last whole frame, from 1 */
    uint32_t oldest;   /* changes are known since this frame, and later ones */
    int64_t step, population, links;
    bool partial, news, failed;
    int nodes;
    node_figures figures[MAX_NODES];
    buffer residents[HY_MAX_TYPES];
    buffer departures;
    double *layers[HY_MAX_LAYERS];
    uint32_t *cell_changed[HY_MAX_LAYERS];
    uint64_t *dense; /* where each agent is, by id; `sparse` has the large ids */
    size_t dense_count;
    id_map sparse;
} scene;

enum { ANY_NODE = -1 };

void scene_free(scene *world);

/* A frame is scene_begin, any of the next five, and scene_end. Memory that runs out shows at the end. */
bool scene_begin(scene *world, int64_t step, bool partial);
/* Each agent of the node is dropped at the end, unless it is put again. */
void scene_doubt(scene *world, int node);
/* With ANY_NODE, the agent stays on its node. */
void scene_put(scene *world, const agent_record *agent, int node, int colour);
/* Only if the agent is on that node: it may have moved to another. */
void scene_remove(scene *world, hy_id id, int node);
void scene_put_cell(scene *world, int layer, hy_cell cell, double value);
/* Takes agents and cells, and leaves deaths alone. */
void scene_put_piece(scene *world, const piece *one, int node);
/* A frame that changed nothing gets no sequence number, and leaves `news` false. */
bool scene_end(scene *world, bool doubted);

/* NULL if there is none. */
resident *scene_find(const scene *world, hy_id id);

static inline size_t scene_stride(const scene *world, int type) {
    return sizeof(resident) + round_to_8(world->rules->types[type].size);
}

static inline size_t scene_count(const scene *world, int type) {
    return world->residents[type].size / scene_stride(world, type);
}

static inline resident *scene_at(const scene *world, int type, size_t index) {
    return (void *)(world->residents[type].data + index * scene_stride(world, type));
}

static inline const void *resident_state(const resident *one) { return one + 1; }

static inline int64_t scene_step_of(const scene *world, const resident *one) {
    return world->partial ? one->step : world->step;
}

/* Whether a watcher that has the frame `since` needs everything again. */
static inline bool scene_needs_whole(const scene *world, uint32_t since) {
    return since == 0 || since < world->oldest || since > world->sequence;
}

/* Walks over all agents: `for (scene_walk walk = {0}; (one = scene_next(world, &walk));)`. */
typedef struct {
    int type;
    size_t offset;
} scene_walk;

static inline resident *scene_next(const scene *world, scene_walk *walk) {
    for (; walk->type < world->rules->type_count; walk->type++, walk->offset = 0)
        if (walk->offset < world->residents[walk->type].size) {
            resident *one = (void *)(world->residents[walk->type].data + walk->offset);
            walk->offset += scene_stride(world, walk->type);
            return one;
        }
    return NULL;
}
